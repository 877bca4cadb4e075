#include <rte_cpuflags.h>
#include <sys/mman.h>

#include "packet.h"

unsigned datapath_frame_room(const struct config *config)
{
	unsigned mtu = 0;

	FOR_EACH(port, config->ports, config->port_count)
		mtu = MAX(mtu, port->mtu);
	return mtu + ETHER_SIZE + 2 * VLAN_TAG_SIZE;
}

static burst_fn *best_burst(void)
{
#ifdef __x86_64__
	if (rte_cpu_get_flag_enabled(RTE_CPUFLAG_AVX2) > 0 &&
	    rte_cpu_get_flag_enabled(RTE_CPUFLAG_BMI2) > 0 &&
	    rte_cpu_get_flag_enabled(RTE_CPUFLAG_MOVBE) > 0)
		return burst_avx2;
#endif
	return burst_portable;
}

struct datapath *datapath_new(const struct datapath_options *options)
{
	struct datapath *dp =
		mmap(NULL, sizeof(*dp), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	if (dp == MAP_FAILED)
		g_error("out of memory for a worker");
	dp->options = *options;
	dp->burst = options->portable ? burst_portable : best_burst();
	return dp;
}

void datapath_free(struct datapath *dp)
{
	if (!dp)
		return;
	dp->taps = NULL;
	datapath_drain(dp);
	munmap(dp, sizeof(*dp));
}

const char *datapath_variant(const struct datapath *dp)
{
	return dp->burst == burst_portable ? "portable" : "avx2";
}

void datapath_use(struct datapath *dp, const struct fib *fib, const struct tap_set *taps,
		  uint64_t now)
{
	dp->fib = fib;
	dp->counters = fib->counters[dp->options.worker];
	dp->taps = taps;
	dp->now = now;
}

bool rate_allows(uint64_t *paid_until, uint64_t now, uint32_t rate, uint32_t depth)
{
	if (rate == 0)
		return false;

	uint64_t cost = NS_PER_SECOND / rate, until = MAX(*paid_until, now) + cost;

	if (until > now + depth * cost)
		return false;
	*paid_until = until;
	return true;
}

void drop_frame(struct datapath *dp, unsigned device, struct rte_mbuf *mbuf,
		enum drop_reason reason)
{
	count_up(&dp->stats.drops[reason], 1);
	if (dp->taps)
		tap_outbound(dp->taps, device, mbuf, dp->now, reason);
	rte_pktmbuf_free(mbuf);
}

static void flush_queue(struct datapath *dp, unsigned device)
{
	struct tx_queue *queue = &dp->queues[device];

	if (UNLIKELY(dp->taps))
		for (unsigned i = 0; i < queue->count; i++)
			tap_outbound(dp->taps, device, queue->mbufs[i], dp->now, DROP_NONE);

	unsigned sent = dp->options.send(dp->options.context, device, queue->mbufs, queue->count);

	count_up(&dp->stats.tx[device], sent);
	for (; sent < queue->count; sent++)
		drop_frame(dp, device, queue->mbufs[sent], DROP_TX_FULL);
	queue->count = 0;
}

void flush_queues(struct datapath *dp)
{
	for (unsigned device = 0; device < dp->fib->config->device_count; device++)
		if (dp->queues[device].count)
			flush_queue(dp, device);
}

void queue_frame(struct datapath *dp, unsigned device, struct rte_mbuf *mbuf)
{
	struct tx_queue *queue = &dp->queues[device];

	queue->mbufs[queue->count++] = mbuf;
	if (queue->count >= DATAPATH_BURST)
		flush_queue(dp, device);
}

/* A packet whose story is wanted goes alone, in its place among the others. */
static void receive_tapped(struct datapath *dp, unsigned device, struct rte_mbuf **mbufs,
			   unsigned count)
{
	unsigned done = 0;

	for (unsigned i = 0; i < count; i++) {
		unsigned listeners = tap_inbound(dp->taps, device, mbufs[i], dp->now, &dp->story);

		if (!listeners)
			continue;
		if (i > done)
			dp->burst(dp, device, mbufs + done, i - done);
		flush_queues(dp);
		packet_receive(dp, device, mbufs[i], &dp->story);
		tap_publish(dp->taps, listeners, &dp->story);
		done = i + 1;
	}
	if (count > done)
		dp->burst(dp, device, mbufs + done, count - done);
}

void datapath_receive(struct datapath *dp, unsigned device, struct rte_mbuf **mbufs, unsigned count)
{
	count_up(&dp->stats.rx[device], count);
	if (UNLIKELY(dp->taps))
		receive_tapped(dp, device, mbufs, count);
	else if (count)
		dp->burst(dp, device, mbufs, count);
	flush_queues(dp);
}

void datapath_request(struct datapath *dp, const struct datapath_request *request)
{
	if (request->kind == REQUEST_SOLICIT)
		neighbor_solicit(dp, request);
	else
		ping_send(dp, request);
	flush_queues(dp);
}

void datapath_count_lost(struct datapath *dp, unsigned device, enum drop_reason reason,
			 unsigned count)
{
	count_up(&dp->stats.rx[device], count);
	count_up(&dp->stats.drops[reason], count);
}

void datapath_add_stats(const struct datapath *dp, struct datapath_stats *sum)
{
	datapath_sum_stats(sum, &dp->stats);
}

void datapath_sum_stats(struct datapath_stats *sum, const struct datapath_stats *part)
{
	const uint64_t *from = (const uint64_t *)part;
	uint64_t *to = (uint64_t *)sum;

	for (size_t i = 0; i < sizeof(*sum) / sizeof(*to); i++)
		to[i] += __atomic_load_n(&from[i], __ATOMIC_RELAXED);
}

uint64_t datapath_total(const uint64_t *counters, size_t count)
{
	uint64_t total = 0;

	while (count--)
		total += counters[count];
	return total;
}
