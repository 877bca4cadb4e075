#include "generator.h"

#include "runtime/dpdk/eal.h"
#include "tag.h"

#define BURST 32
#define FIRST_STREAM_ID 0x5352U
#define SERVE_SECONDS 0.0002   /* between two rounds of answering ND and ARP */
#define MAX_LAG_SECONDS 0.0001 /* catching up on a longer pause would flood the device */
#define SHORTFALL 0.97
#define MAX_COPIES 4 /* the most copies of a frame to wait for, since a loop never ends */

/* One CPU's share of a trial. */
struct thread {
	struct run *run;
	pthread_t id;
	unsigned index; /* among the senders, or among the receivers */
	struct pacer {
		uint64_t sent;
		uint64_t left;
		double due;
		size_t next_frame;
	} pacers[DIRECTIONS];
	uint64_t longest_pause;
	uint64_t ended;
	uint64_t foreign;
	struct analyzer analyzer;
} __attribute__((aligned(128)));

struct run {
	struct generator *generator;
	struct trial_load load;
	double hz;
	uint64_t start; /* 0 until every thread is there */
	uint64_t next_serve;
	unsigned senders;
	unsigned receivers;
	unsigned thread_count; /* 1 if the only sender also receives */
	unsigned ready;
	bool is_over;
	struct thread threads[]; /* the senders first */
};

static unsigned send_burst(struct thread *thread, unsigned direction, unsigned count, uint64_t now)
{
	const struct generator *g = thread->run->generator;
	const struct stream *stream = &g->streams[direction];
	const struct eth_port *port = g->tester.directions[direction].tx;
	struct pacer *pacer = &thread->pacers[direction];
	struct rte_mbuf *mbufs[BURST];

	if (rte_pktmbuf_alloc_bulk(g->tester.pool, mbufs, count) != 0)
		return 0;
	for (unsigned i = 0; i < count; i++) {
		const GByteArray *frame = stream->frames->pdata[pacer->next_frame];
		unsigned kept = frame->len - sizeof(struct tag);
		uint8_t *bytes = rte_memcpy(rte_pktmbuf_mtod(mbufs[i], void *), frame->data, kept);

		tag_write(bytes + kept,
			  (struct tag){pacer->sent + i, tag_ticks(now), pacer->next_frame,
				       thread->index, stream->id, 0},
			  frame->data + kept);
		mbufs[i]->pkt_len = mbufs[i]->data_len = frame->len;
		pacer->next_frame += thread->run->senders;
		if (pacer->next_frame >= stream->frames->len)
			pacer->next_frame %= stream->frames->len;
	}

	unsigned taken = rte_eth_tx_burst(port->id, thread->index, mbufs, count);

	rte_pktmbuf_free_bulk(mbufs + taken, count - taken);
	/*
	 * A full ring of a software device is the loss of the device under test, as a full receive
	 * queue of its NIC would be. A full NIC here only slows the generator down.
	 */
	return port->setup.is_software ? count : taken;
}

static void receive_queue(struct thread *thread, unsigned direction, unsigned queue)
{
	struct generator *g = thread->run->generator;
	const struct eth_port *port = g->tester.directions[direction].rx;
	struct rte_mbuf *mbufs[2 * BURST];

	for (unsigned polls = 0, count = 2 * BURST; count == 2 * BURST && polls < 16; polls++) {
		count = rte_eth_rx_burst(port->id, queue, mbufs, 2 * BURST);

		uint32_t now = count ? tag_ticks(rte_rdtsc()) : 0;

		FOR_EACH(mbuf, mbufs, count)
			if (!analyzer_take(&thread->analyzer, g->streams, direction, queue, *mbuf,
					   now)) {
				thread->foreign++;
				tester_answer(&g->tester, port, *mbuf);
			}
		rte_pktmbuf_free_bulk(mbufs, count);
	}
}

static void receive_all(struct thread *thread)
{
	const struct tester_ports *tester = &thread->run->generator->tester;

	for (unsigned direction = 0; direction < tester->direction_count; direction++)
		for (unsigned queue = thread->index;
		     queue < tester->directions[direction].rx->in_service.rx;
		     queue += thread->run->receivers)
			receive_queue(thread, direction, queue);
}

/* What the first thread does besides sending. */
static void attend(struct run *run, uint64_t now)
{
	if (run->thread_count == 1)
		receive_all(run->threads);
	if (now < run->next_serve)
		return;
	run->next_serve = now + (uint64_t)(SERVE_SECONDS * run->hz);
	tester_serve(&run->generator->tester);
}

/* Sends the frames that have become due in the last `cycles`. Returns whether any are left. */
static bool send_due(struct thread *thread, unsigned direction, uint64_t now, uint64_t cycles)
{
	const struct run *run = thread->run;
	struct pacer *pacer = &thread->pacers[direction];
	double rate = run->load.rate / run->senders;

	pacer->due = rate ? MIN(pacer->due + (double)cycles * rate / run->hz,
				MAX(BURST, rate * MAX_LAG_SECONDS))
			  : BURST;
	if (pacer->due >= 1 && pacer->left) {
		unsigned sent = send_burst(thread, direction,
					   MIN(MIN((unsigned)pacer->due, BURST), pacer->left), now);

		pacer->sent += sent;
		pacer->left -= sent;
		pacer->due -= sent;
	}
	return pacer->left;
}

static void send_all(struct thread *thread)
{
	struct run *run = thread->run;
	const struct generator *g = run->generator;
	uint64_t now = run->start, end = now + (uint64_t)(run->load.seconds * run->hz);
	bool has_more = true;

	for (unsigned i = 0; i < g->tester.direction_count; i++)
		thread->pacers[i] = (struct pacer){
			.left = run->load.frames ? (run->load.frames + thread->index) / run->senders
						 : UINT64_MAX,
			.next_frame = thread->index % g->streams[i].frames->len};
	for (uint64_t before = now; now < end && has_more && !*g->interrupted;
	     before = now, now = rte_rdtsc()) {
		thread->longest_pause = MAX(thread->longest_pause, now - before);
		has_more = false;
		for (unsigned i = 0; i < g->tester.direction_count; i++)
			has_more |= send_due(thread, i, now, now - before);
		if (thread == run->threads)
			attend(run, now);
	}
	thread->ended = now;
}

static void *run_thread(void *argument)
{
	struct thread *thread = argument;
	struct run *run = thread->run;
	bool is_sender = thread < run->threads + run->senders;

	rte_thread_register(); /* for an mbuf cache */
	g_atomic_int_inc(&run->ready);
	while (!SHARED_LOAD(run->start) && !SHARED_LOAD(run->is_over))
		rte_pause();
	if (is_sender && !SHARED_LOAD(run->is_over))
		send_all(thread);
	while (!is_sender && !SHARED_LOAD(run->is_over))
		receive_all(thread);
	rte_thread_unregister();
	return NULL;
}

/* Waits for silence. Once every frame is back, a tenth of that time catches late duplicates. */
static void wait_for_late_frames(struct run *run)
{
	const struct generator *g = run->generator;
	uint64_t sent = 0, returned = 0, quiet_since = rte_rdtsc();
	double patience = g->wait_seconds * run->hz;
	bool is_complete = false;

	FOR_EACH(thread, run->threads, run->thread_count)
		sent += thread->pacers[FORWARD].sent + thread->pacers[REVERSE].sent;
	for (uint64_t now = quiet_since;
	     (double)(now - quiet_since) < (is_complete ? patience / 10 : patience) &&
	     !*g->interrupted;
	     now = rte_rdtsc()) {
		uint64_t before = returned, received = 0;

		attend(run, now);
		returned = 0;
		FOR_EACH(thread, run->threads, run->thread_count) {
			returned += SHARED_LOAD(thread->analyzer.returned);
			received += SHARED_LOAD(thread->analyzer.received[FORWARD]) +
				    SHARED_LOAD(thread->analyzer.received[REVERSE]);
		}
		is_complete = received >= sent;
		if (returned != before && returned <= MAX_COPIES * sent)
			quiet_since = rte_rdtsc();
	}
}

static void sum_up(struct run *run, struct trial_result *result)
{
	unsigned directions = run->generator->tester.direction_count;
	uint64_t ended = run->start + 1;

	*result = (struct trial_result){.wanted = run->load.rate, .queues = run->senders};
	FOR_EACH(thread, run->threads, run->thread_count) {
		for (unsigned i = 0; i < directions; i++)
			result->sent[i] += thread->pacers[i].sent;
		result->foreign += thread->foreign;
		result->pause_us =
			MAX(result->pause_us, (double)thread->longest_pause / run->hz * 1e6);
		ended = MAX(ended, thread->ended);
		if (thread != run->threads)
			analyzer_merge(&run->threads->analyzer, &thread->analyzer);
	}
	analyzer_report(&run->threads->analyzer, result);
	result->seconds = (double)(ended - run->start) / run->hz;
	result->offered = (double)trial_sent(result) / directions / result->seconds;
	/* The last frame of a short trial may be due just after its end. */
	result->fell_short = !run->load.rate || result->offered + run->senders / result->seconds <
							SHORTFALL * run->load.rate;
}

/* Returns how many threads are at work, with the caller's. */
static unsigned start_threads(struct run *run)
{
	unsigned started = 1;

	for (unsigned i = 0; i < run->thread_count; i++) {
		run->threads[i].run = run;
		run->threads[i].index = i < run->senders ? i : i - run->senders;
	}
	while (started < run->thread_count &&
	       eal_thread_on(run->generator->tester.cpus[started], &run->threads[started].id,
			     run_thread, &run->threads[started]) == 0)
		started++;
	while (SHARED_LOAD(run->ready) + 1 < started)
		g_thread_yield();
	return started;
}

static struct run *new_run(struct generator *g, const struct trial_load *load)
{
	const struct tester_ports *tester = &g->tester;
	size_t size = sizeof(struct run) + tester->cpu_count * sizeof(struct thread);
	struct run *run = g_aligned_alloc0(1, size, _Alignof(struct run));

	run->generator = g;
	run->load = *load;
	run->hz = (double)rte_get_tsc_hz();
	run->senders = run->receivers = MAX(tester->cpu_count / 2, 1);
	FOR_EACH(direction, tester->directions, tester->direction_count) {
		run->senders = MIN(run->senders, direction->tx->in_service.tx);
		run->receivers = MIN(run->receivers, direction->rx->in_service.rx);
	}
	run->thread_count = tester->cpu_count == 1 ? 1 : run->senders + run->receivers;
	g->trials++;
	for (unsigned i = 0; i < tester->direction_count; i++)
		stream_begin(&g->streams[i], FIRST_STREAM_ID + DIRECTIONS * g->trials + i,
			     run->senders, run->receivers);
	return run;
}

bool generator_run(struct generator *g, const struct trial_load *load, struct trial_result *result,
		   char **error)
{
	uint64_t missed_before = tester_count_missed(&g->tester);

	tester_pin_rings(&g->tester);

	struct run *run = new_run(g, load);
	unsigned started = start_threads(run);
	bool has_all = started == run->thread_count;

	if (has_all) {
		SHARED_STORE(run->start, rte_rdtsc());
		send_all(run->threads);
	} else {
		eal_fail(error, "cannot start a thread on CPU %u", g->tester.cpus[started]);
		SHARED_STORE(run->is_over, true);
	}
	for (unsigned i = 1; i < MIN(run->senders, started); i++)
		pthread_join(run->threads[i].id, NULL);
	wait_for_late_frames(run);
	SHARED_STORE(run->is_over, true);
	for (unsigned i = run->senders; i < started; i++)
		pthread_join(run->threads[i].id, NULL);
	tester_unpin_rings(&g->tester);
	sum_up(run, result);
	result->missed = MAX(tester_count_missed(&g->tester), missed_before) - missed_before;
	FOR_EACH(stream, g->streams, DIRECTIONS)
		stream_end(stream);
	g_aligned_free(run);
	return has_all;
}
