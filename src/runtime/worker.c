#include "worker.h"

#include <rte_lcore.h>
#include <unistd.h>

#include "clock.h"
#include "datapath/trace/capture_point.h"
#include "datapath/trace/sampler.h"
#include "handover.h"

#define PROBES_AT_ONCE 8
#define LATE_POLL_NS 100000
#define SPIN_NS 50000
#define SPIN_NS_A_PACKET 2000ULL
/* longer than the pause between trials in RFC 2544 23 */
#define LONGEST_SPIN (15 * NS_PER_SECOND)
#define IDLE_PER_SLEEP 16
#define LONGEST_SLEEP_US 500U
#define IDLE_SEND_INTERVAL (NS_PER_SECOND / 100)
#define TX_FORWARDER_TIMEOUT (NS_PER_SECOND / 100)

static unsigned send_frames(void *context, unsigned device, struct rte_mbuf **mbufs, unsigned count)
{
	const struct worker *worker = context;
	const struct runtime *runtime = worker->runtime;
	unsigned queues = SHARED_LOAD(runtime->ports[device].in_service.tx);

	if (LIKELY(worker->index < queues))
		return eth_port_send(&runtime->ports[device], worker->index, mbufs, count);
	if (!queues || !runtime->tx_forwarders[device].ring)
		return 0;
	return rte_ring_enqueue_burst(runtime->tx_forwarders[device].ring, (void **)mbufs, count,
				      NULL);
}

static bool notify(void *context, const struct datapath_event *event)
{
	static const enum event_queue event_queues[] = {
		[EVENT_NEIGHBOR_WANTED] = QUEUE_UNCONFIRMED,
		[EVENT_NEIGHBOR_UNCONFIRMED] = QUEUE_UNCONFIRMED,
		[EVENT_NEIGHBOR_MOVED] = QUEUE_UNCONFIRMED,
		[EVENT_NEIGHBOR_CONFIRMED] = QUEUE_NEIGHBORS,
		[EVENT_MAC_SEEN] = QUEUE_MACS,
		[EVENT_MAC_GONE] = QUEUE_MACS,
		[EVENT_PING_ANSWER] = QUEUE_PINGS,
		[EVENT_PROBE_ANSWER] = QUEUE_PROBES};
	const struct worker *worker = context;

	if (event->kind == EVENT_PING_ANSWER && !SHARED_LOAD(worker->runtime->pings_waiting))
		return false;
	return rte_ring_enqueue_elem(worker->event_queues[event_queues[event->kind]], (void *)event,
				     sizeof(*event)) == 0;
}

static bool punt(void *context, enum punt_class class, unsigned device, uint32_t vrf_index,
		 struct rte_mbuf *mbuf)
{
	return tap_thread_punt(((const struct worker *)context)->runtime->tap_thread, class, device,
			       vrf_index, mbuf);
}

static unsigned poll_rx_queues(struct worker *worker)
{
	const struct runtime *runtime = worker->runtime;
	unsigned total = 0;

	FOR_EACH(source, worker->rx_queues, worker->rx_queue_count) {
		struct rte_mbuf *mbufs[DATAPATH_BURST];
		const struct eth_port *port = &runtime->ports[source->device];
		unsigned count =
			LIKELY(source->queue < SHARED_LOAD(port->in_service.rx))
				? rte_eth_rx_burst(port->id, source->queue, mbufs, DATAPATH_BURST)
				: 0;

		if (!count)
			continue;

		enum handover handover = SHARED_LOAD(port->handover);

		if (handover != HANDOVER_NONE && !source->is_control)
			handover_receive(worker, handover, source->device, mbufs, count);
		else
			datapath_receive(worker->dp, source->device, mbufs, count);
		total += count;
	}
	/*
	 * What has been handed over has cost work already, so the inbox gets one burst more than
	 * the queues.
	 */
	for (unsigned i = 0, count = DATAPATH_BURST;
	     worker->inbox && count == DATAPATH_BURST && i <= worker->rx_queue_count; i++)
		total += count = handover_poll(worker);
	return total;
}

/*
 * Sends the frames of workers that have no transmit queue. Those that the device has refused for
 * `timeout` nanoseconds are dropped. Returns how many frames there were.
 */
static unsigned poll_tx_forwarder(const struct eth_port *port, struct tx_forwarder *forwarder,
				  uint64_t now, uint64_t timeout)
{
	if (!forwarder->count) {
		forwarder->count = rte_ring_dequeue_burst(
			forwarder->ring, (void **)forwarder->waiting, DATAPATH_BURST, NULL);
		forwarder->since = now;
	}

	unsigned count = forwarder->count,
		 sent = count && SHARED_LOAD(port->in_service.tx)
				? eth_port_send(port, 0, forwarder->waiting, count)
				: 0;

	forwarder->count -= sent;
	memmove(forwarder->waiting, forwarder->waiting + sent, forwarder->count * sizeof(void *));
	if (forwarder->count && now - forwarder->since >= timeout) {
		rte_pktmbuf_free_bulk(forwarder->waiting, forwarder->count);
		SHARED_STORE(forwarder->unsent, forwarder->unsent + forwarder->count);
		forwarder->count = 0;
	}
	return count;
}

static unsigned poll_injected(struct worker *worker)
{
	struct rte_mbuf *mbufs[DATAPATH_BURST];
	unsigned count = tap_thread_collect(worker->runtime->tap_thread, mbufs, DATAPATH_BURST);

	if (count)
		datapath_inject(worker->dp, mbufs, count);
	return count;
}

static unsigned poll_probes(struct worker *worker)
{
	struct probe_request requests[PROBES_AT_ONCE];
	unsigned count = rte_ring_dequeue_burst_elem(worker->runtime->probes, requests,
						     sizeof(*requests), PROBES_AT_ONCE, NULL);

	if (!count)
		return 0;
	datapath_probe(worker->dp, requests, count);
	SHARED_STORE(worker->probes_sent, worker->probes_sent + count);
	return count;
}

/* The bonding driver sends LACP only within a transmit call, so make an empty one. */
static void send_nothing(struct runtime *runtime, uint64_t now)
{
	struct rte_mbuf *nothing[1] = {0};

	runtime->next_idle_send = now + IDLE_SEND_INTERVAL;
	FOR_EACH(port, runtime->ports, runtime->port_count)
		if (port->needs_idle_sends && SHARED_LOAD(port->in_service.tx))
			rte_eth_tx_burst(port->id, 0, nothing, 0);
}

/* Does the jobs that only the first worker has. Returns how much work there was. */
static unsigned do_first_workers_jobs(struct worker *worker, uint64_t now)
{
	struct runtime *runtime = worker->runtime;
	struct datapath_request request;
	unsigned done = rte_ring_dequeue_elem(runtime->requests, &request, sizeof(request)) == 0;

	if (done)
		datapath_request(worker->dp, &request);
	done += poll_probes(worker);
	if (runtime->tap_thread)
		done += poll_injected(worker);
	if (runtime->has_idle_sends && now >= runtime->next_idle_send)
		send_nothing(runtime, now);
	for (unsigned i = 0; runtime->has_tx_forwarders && i < runtime->port_count; i++)
		if (runtime->tx_forwarders[i].ring)
			done += poll_tx_forwarder(&runtime->ports[i], &runtime->tx_forwarders[i],
						  now, TX_FORWARDER_TIMEOUT);
	return done;
}

static void note_gap(struct poll_gaps *gaps, uint64_t gap)
{
	if (UNLIKELY(gap > gaps->longest))
		SHARED_STORE(gaps->longest, gap);
	for (uint64_t i = 0, late = LATE_POLL_NS; UNLIKELY(gap > late) && i < LATE_POLL_STEPS;
	     i++, late *= 10)
		SHARED_STORE(gaps->late[i], gaps->late[i] + 1);
}

/*
 * Returns the time before which the worker must not sleep. Waking can take milliseconds, so the
 * more traffic there has been, the longer it polls.
 */
static uint64_t stay_awake(uint64_t until, uint64_t now, unsigned packets)
{
	return MIN(MAX(until + packets * SPIN_NS_A_PACKET, now + SPIN_NS), now + LONGEST_SPIN);
}

/*
 * Sleeps for a small part of the time that the worker has been idle, so that a short lull in the
 * traffic loses no frames.
 */
static void rest(const struct worker *worker, uint64_t idle)
{
	struct rte_rcu_qsbr *readers = worker->runtime->readers;

	rte_rcu_qsbr_thread_offline(readers, worker->index);
	usleep(MIN(idle / IDLE_PER_SLEEP / 1000, LONGEST_SLEEP_US));
	rte_rcu_qsbr_thread_online(readers, worker->index);
}

void *worker_main(void *argument)
{
	struct worker *worker = argument;
	struct runtime *runtime = worker->runtime;
	struct datapath_options options = {
		.pool = runtime->ports[0].setup.pool,
		.worker = worker->index,
		.secret = (uint64_t)g_random_int() << 32 | g_random_int(),
		.send = send_frames,
		.notify = notify,
		.wall_clock = clock_wall,
		.scheduling = &runtime->scheduling,
		.punt = runtime->tap_thread ? punt : NULL,
		.sessions = runtime->tap_thread ? &runtime->tap_thread->sessions : NULL,
		.context = worker};

	pthread_setname_np(pthread_self(), "srv6fwd-worker");
	rte_thread_register(); /* for an mbuf cache */
	SHARED_STORE(worker->dp, datapath_new(&options));
	rte_rcu_qsbr_thread_online(runtime->readers, worker->index);

	unsigned work = 0;

	SHARED_STORE(worker->polled_at, clock_now());
	for (uint64_t awake_until = worker->polled_at; !SHARED_LOAD(runtime->stopping);) {
		const struct capture_points *capture_points = SHARED_LOAD(runtime->capture_points);
		struct sampler *samplers = SHARED_LOAD(runtime->samplers);
		uint64_t now = clock_now();

		note_gap(&worker->gaps, now - worker->polled_at);
		if (work)
			SHARED_STORE(worker->busy_ns, worker->busy_ns + (now - worker->polled_at));
		SHARED_STORE(worker->polled_at, now);
		datapath_use(worker->dp, runtime->fib,
			     capture_points ? &capture_points[worker->index] : NULL, now);
		datapath_use_sampler(worker->dp, samplers ? &samplers[worker->index] : NULL);
		work = datapath_poll(worker->dp);
		work += poll_rx_queues(worker);
		work += worker->index ? 0 : do_first_workers_jobs(worker, now);
		rte_rcu_qsbr_quiescent(runtime->readers, worker->index);
		if (work)
			awake_until = stay_awake(awake_until, now, work);
		else if (runtime->sleeps && now > awake_until)
			rest(worker, now - awake_until);
	}
	rte_rcu_qsbr_thread_offline(runtime->readers, worker->index);
	rte_thread_unregister();
	return NULL;
}

void worker_drain(struct worker *worker)
{
	struct runtime *runtime = worker->runtime;
	struct rte_mbuf *mbuf;

	datapath_use(worker->dp, runtime->fib, NULL, clock_now());
	datapath_drain(worker->dp);
	while (worker->inbox && rte_ring_dequeue(worker->inbox, (void **)&mbuf) == 0) {
		datapath_count_lost(worker->dp, mbuf->port, DROP_SHUTDOWN, 1);
		rte_pktmbuf_free(mbuf);
	}
	for (unsigned i = 0; i < runtime->port_count; i++)
		while (runtime->tx_forwarders[i].ring &&
		       poll_tx_forwarder(&runtime->ports[i], &runtime->tx_forwarders[i],
					 clock_now(), 0))
			;
}
