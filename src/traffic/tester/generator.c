#include "generator.h"

#include "runtime/eal.h"
#include "tag.h"

#define BURST 32
#define MAGIC 0x5352U
#define SETTLE_SECONDS 0.2     /* of silence, after which the rest is taken for lost */
#define SERVE_SECONDS 0.0002   /* between looks at ND and ARP */
#define MAX_LAG_SECONDS 0.0001 /* making up for more would be a flood */
#define SHORTFALL 0.97
#define FINE_BITS 5 /* latencies are kept to 1 part in 32 */
#define BUCKETS (32 << FINE_BITS)
#define MAX_SENDERS (RIG_MAX_CPUS / 2)

/* One CPU's share of a trial. */
struct hand {
	struct run *run;
	pthread_t thread;
	unsigned index; /* among those that send, or those that receive */
	size_t next_frame;
	uint64_t longest_pause;
	uint64_t ended;
	struct trial_result counts;
	uint32_t last_sequence[MAX_WORKERS][MAX_SENDERS]; /* by queue */
	uint64_t histogram[BUCKETS];
} __attribute__((aligned(128)));

struct run {
	struct generator *generator;
	double hz;
	double rate;
	uint64_t most;
	uint64_t start; /* 0 until every thread is there */
	uint64_t next_serve;
	unsigned senders;
	unsigned receivers;
	unsigned ready;
	bool is_alone;
	bool is_over;
	struct hand hands[RIG_MAX_CPUS]; /* the senders first */
};

static unsigned bucket_of(uint64_t ticks)
{
	unsigned shift = MAX(g_bit_storage(ticks), FINE_BITS + 1) - (FINE_BITS + 1);

	return (shift << FINE_BITS) + (ticks >> shift);
}

static uint64_t bucket_top(unsigned bucket)
{
	unsigned shift = MAX(bucket >> FINE_BITS, 1) - 1;

	return (uint64_t)(bucket - (shift << FINE_BITS) + 1) << shift;
}

static unsigned send_burst(struct hand *hand, unsigned count, uint64_t now)
{
	const struct generator *g = hand->run->generator;
	const GPtrArray *frames = g->frames;
	struct rte_mbuf *mbufs[BURST];

	if (rte_pktmbuf_alloc_bulk(g->rig.pool, mbufs, count) != 0)
		return 0;
	for (unsigned i = 0; i < count; i++) {
		const GByteArray *frame = frames->pdata[hand->next_frame];
		unsigned kept = frame->len - sizeof(struct tag);
		uint8_t *bytes = rte_memcpy(rte_pktmbuf_mtod(mbufs[i], void *), frame->data, kept);

		tag_write(bytes + kept,
			  (struct tag){hand->counts.sent + i, tag_ticks(now), hand->next_frame,
				       hand->index, MAGIC + g->serial, 0},
			  frame->data + kept);
		mbufs[i]->pkt_len = mbufs[i]->data_len = frame->len;
		hand->next_frame += hand->run->senders;
		if (hand->next_frame >= frames->len)
			hand->next_frame %= frames->len;
	}

	unsigned taken = rte_eth_tx_burst(g->rig.tx->id, hand->index, mbufs, count);

	rte_pktmbuf_free_bulk(mbufs + taken, count - taken);
	/* A full shared ring is the other side's loss, as a NIC's would be. A full NIC is ours. */
	return g->rig.tx->setup.is_software ? count : taken;
}

/* MACs are the device's own business, and so is the flow label of a header that it pushed. */
static bool is_right(const uint8_t *bytes, uint32_t len, const GByteArray *sent,
		     const GByteArray *expected)
{
	unsigned from = offsetof(struct ether_hdr, type);

	if (len != expected->len)
		return false;
	if (len > sent->len && load16(expected->data + from) == htobe16(ETHER_IP6))
		from = ETHER_SIZE + offsetof(struct ip6_header, payload_len);
	return memcmp(bytes + from, expected->data + from, len - sizeof(struct tag) - from) == 0;
}

static void check(struct hand *hand, unsigned queue, const struct rte_mbuf *mbuf, uint32_t now)
{
	struct generator *g = hand->run->generator;
	const uint8_t *bytes = rte_pktmbuf_mtod(mbuf, const uint8_t *);
	struct tag tag = {.sender = MAX_SENDERS};

	if (mbuf->data_len >= ETHER_SIZE + IP4_SIZE + sizeof(tag))
		memcpy(&tag, bytes + mbuf->data_len - sizeof(tag), sizeof(tag));
	if (tag.trial != (uint16_t)(MAGIC + g->serial) || tag.sender >= MAX_SENDERS ||
	    tag.frame >= g->frames->len) {
		hand->counts.strangers++;
		rig_hear(&g->rig, g->rig.rx, mbuf);
		return;
	}
	if (g->expected && !is_right(bytes, mbuf->data_len, g->frames->pdata[tag.frame],
				     g->expected->pdata[tag.frame])) {
		hand->counts.wrong++;
		return;
	}

	uint32_t *last = &hand->last_sequence[queue][tag.sender];

	SHARED_STORE(hand->counts.received, hand->counts.received + 1);
	hand->counts.reordered += (int32_t)(tag.sequence - *last) < 0;
	*last = tag.sequence;
	hand->histogram[bucket_of(MAX((int32_t)(now - tag.ticks), 0))]++;
}

static void receive_all(struct hand *hand)
{
	const struct port *rx = hand->run->generator->rig.rx;
	struct rte_mbuf *mbufs[2 * BURST];

	for (unsigned queue = hand->index; queue < rx->in_service.rx; queue += hand->run->receivers)
		for (unsigned polls = 0, count = 2 * BURST; count == 2 * BURST && polls < 16;
		     polls++) {
			count = rte_eth_rx_burst(rx->id, queue, mbufs, 2 * BURST);

			uint32_t now = count ? tag_ticks(rte_rdtsc()) : 0;

			for (unsigned i = 0; i < count; i++)
				check(hand, queue, mbufs[i], now);
			rte_pktmbuf_free_bulk(mbufs, count);
		}
}

/* What the first CPU does besides sending. */
static void attend(struct run *run, uint64_t now)
{
	if (run->is_alone)
		receive_all(run->hands);
	if (now < run->next_serve)
		return;
	run->next_serve = now + (uint64_t)(SERVE_SECONDS * run->hz);
	rig_serve(&run->generator->rig);
}

static void send_all(struct hand *hand)
{
	struct run *run = hand->run;
	const struct generator *g = run->generator;
	double rate = run->rate / run->senders, owed = 0, most = MAX(BURST, rate * MAX_LAG_SECONDS);
	uint64_t now = run->start, end = now + (uint64_t)(g->seconds * run->hz),
		 left = run->most ? (run->most + hand->index) / run->senders : UINT64_MAX;

	hand->next_frame = hand->index % g->frames->len;
	for (uint64_t before = now; now < end && left && !*g->interrupted;
	     before = now, now = rte_rdtsc()) {
		hand->longest_pause = MAX(hand->longest_pause, now - before);
		owed = rate ? MIN(owed + (double)(now - before) * rate / run->hz, most) : BURST;
		if (owed >= 1) {
			unsigned sent =
				send_burst(hand, MIN(MIN((unsigned)owed, BURST), left), now);

			hand->counts.sent += sent;
			left -= sent;
			owed -= sent;
		}
		if (hand == run->hands)
			attend(run, now);
	}
	hand->ended = now;
}

static void *help(void *argument)
{
	struct hand *hand = argument;
	struct run *run = hand->run;

	rte_thread_register(); /* for an mbuf cache */
	g_atomic_int_inc(&run->ready);
	while (!SHARED_LOAD(run->start) && !SHARED_LOAD(run->is_over))
		rte_pause();
	if (hand < run->hands + run->senders && !SHARED_LOAD(run->is_over))
		send_all(hand);
	while (hand >= run->hands + run->senders && !SHARED_LOAD(run->is_over))
		receive_all(hand);
	rte_thread_unregister();
	return NULL;
}

static void settle(struct run *run)
{
	uint64_t sent = 0, received = 0, quiet_since = rte_rdtsc(),
		 patience = (uint64_t)(SETTLE_SECONDS * run->hz);

	FOR_EACH(hand, run->hands, run->senders)
		sent += hand->counts.sent;
	for (uint64_t now = quiet_since; received < sent && now - quiet_since < patience;
	     now = rte_rdtsc()) {
		uint64_t before = received;

		attend(run, now);
		received = 0;
		FOR_EACH(hand, run->hands, run->senders + run->receivers)
			received += SHARED_LOAD(hand->counts.received);
		quiet_since = received == before ? quiet_since : now;
	}
}

static void find_percentiles(const struct run *run, struct trial_result *result)
{
	uint64_t seen = 0;
	size_t next = 0;

	for (unsigned bucket = 0; bucket < BUCKETS; bucket++) {
		FOR_EACH(hand, run->hands, run->senders + run->receivers)
			seen += hand->histogram[bucket];
		for (; seen && next < G_N_ELEMENTS(trial_percentiles) &&
		       (double)seen * 100 >= trial_percentiles[next] * (double)result->received;
		     next++)
			result->latency_us[next] =
				(double)(bucket_top(bucket) << TAG_TICK_BITS) / run->hz * 1e6;
	}
}

static void sum_up(const struct run *run, struct trial_result *result)
{
	uint64_t ended = run->start + 1;

	*result = (struct trial_result){.wanted = run->rate, .queues = run->senders};
	FOR_EACH(hand, run->hands, run->senders + run->receivers) {
		result->sent += hand->counts.sent;
		result->received += hand->counts.received;
		result->wrong += hand->counts.wrong;
		result->reordered += hand->counts.reordered;
		result->strangers += hand->counts.strangers;
		result->pause_us =
			MAX(result->pause_us, (double)hand->longest_pause / run->hz * 1e6);
		ended = MAX(ended, hand->ended);
	}
	result->seconds = (double)(ended - run->start) / run->hz;
	result->offered = (double)result->sent / result->seconds;
	result->generator_limited = !run->rate || result->offered < SHORTFALL * run->rate;
	find_percentiles(run, result);
}

/* Returns how many hands are at work, with the caller's. */
static unsigned start_hands(struct run *run, unsigned count)
{
	unsigned started = 1;

	for (unsigned i = 0; i < count; i++) {
		run->hands[i].run = run;
		run->hands[i].index = i < run->senders ? i : i - run->senders;
	}
	while (started < count &&
	       eal_thread_on(run->generator->rig.cpus[started], &run->hands[started].thread, help,
			     &run->hands[started]) == 0)
		started++;
	while (SHARED_LOAD(run->ready) + 1 < started)
		g_thread_yield();
	return started;
}

bool generator_run(struct generator *g, double rate, uint64_t most, struct trial_result *result,
		   char **error)
{
	struct run *run = g_aligned_alloc0(1, sizeof(*run), _Alignof(struct run));
	unsigned pairs = MAX(g->rig.cpu_count / 2, 1);

	rig_pin_rings(&g->rig);
	g->serial++;
	run->generator = g;
	run->hz = (double)rte_get_tsc_hz();
	run->rate = rate;
	run->most = most;
	run->senders = MIN(pairs, g->rig.tx->in_service.tx);
	run->receivers = MIN(pairs, g->rig.rx->in_service.rx);
	run->is_alone = g->rig.cpu_count == 1;

	unsigned count = run->is_alone ? 1 : run->senders + run->receivers,
		 started = start_hands(run, count);

	if (started == count) {
		SHARED_STORE(run->start, rte_rdtsc());
		send_all(run->hands);
	} else {
		eal_fail(error, "cannot start a thread on CPU %u", g->rig.cpus[started]);
		SHARED_STORE(run->is_over, true);
	}
	for (unsigned i = 1; i < MIN(run->senders, started); i++)
		pthread_join(run->hands[i].thread, NULL);
	settle(run);
	SHARED_STORE(run->is_over, true);
	for (unsigned i = run->senders; i < started; i++)
		pthread_join(run->hands[i].thread, NULL);
	rig_unpin_rings(&g->rig);
	sum_up(run, result);
	g_aligned_free(run);
	return started == count;
}
