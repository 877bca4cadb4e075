#include "instance.h"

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
	if (dp->watchers)
		watcher_outbound(dp->watchers, device, mbuf, dp->now, reason);
	rte_pktmbuf_free(mbuf);
}

static void flush_queue(struct datapath *dp, unsigned device)
{
	struct tx_queue *queue = &dp->queues[device];

	if (UNLIKELY(dp->watchers))
		for (unsigned i = 0; i < queue->count; i++)
			watcher_outbound(dp->watchers, device, queue->mbufs[i], dp->now, DROP_NONE);

	unsigned sent = dp->options.send(dp->options.context, device, queue->mbufs, queue->count);

	count_up(&dp->stats.tx[device], sent);
	for (; sent < queue->count; sent++)
		drop_frame(dp, device, queue->mbufs[sent], DROP_TX_FULL);
	queue->count = 0;
}

void flush_queues(struct datapath *dp)
{
	for (unsigned device = 0; device < dp->fib->device_count; device++)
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
