#include "tx.h"

void tx_drop_frame(struct datapath *dp, unsigned device, struct rte_mbuf *mbuf,
		   enum drop_reason reason)
{
	count_up(&dp->stats.drops[reason], 1);
	if (dp->capture_points)
		capture_outbound(dp->capture_points, device, mbuf, dp->now, reason);
	rte_pktmbuf_free(mbuf);
}

static void flush_device(struct datapath *dp, unsigned device)
{
	struct tx_queue *queue = &dp->queues[device];

	if (UNLIKELY(dp->capture_points))
		for (unsigned i = 0; i < queue->count; i++)
			capture_outbound(dp->capture_points, device, queue->mbufs[i], dp->now,
					 DROP_NONE);

	unsigned sent = dp->options.send(dp->options.context, device, queue->mbufs, queue->count);

	count_up(&dp->stats.tx[device], sent);
	for (; sent < queue->count; sent++)
		tx_drop_frame(dp, device, queue->mbufs[sent], DROP_TX_FULL);
	queue->count = 0;
}

void tx_flush(struct datapath *dp)
{
	for (unsigned device = 0; device < dp->fib->device_count; device++)
		if (dp->queues[device].count)
			flush_device(dp, device);
}

void tx_send_frame(struct datapath *dp, unsigned device, struct rte_mbuf *mbuf)
{
	tx_enqueue(dp, device, &mbuf, 1);
	if (dp->queues[device].count >= DATAPATH_BURST)
		flush_device(dp, device);
}
