#include "tx.h"

#include "datapath/qos/scheduler.h"

void tx_drop_frame(struct datapath *dp, unsigned device, struct rte_mbuf *mbuf,
		   enum drop_reason reason)
{
	count_up(&dp->stats.drops[reason], 1);
	if (dp->capture_points)
		capture_outbound(dp->capture_points, device, mbuf, dp->now, reason);
	rte_pktmbuf_free(mbuf);
}

void tx_drop_all(struct datapath *dp, unsigned device, struct tx_queue *queue, unsigned first,
		 enum drop_reason reason)
{
	for (unsigned i = first; i < queue->count; i++)
		tx_drop_frame(dp, device, queue->mbufs[i], reason);
	queue->count = 0;
}

static void flush_device(struct datapath *dp, unsigned device)
{
	const struct scheduling *scheduling = dp->options.scheduling;
	struct tx_queue *queue = &dp->queues[device];

	if (UNLIKELY(SHARED_LOAD(dp->fib->shaper_counts[device])) && scheduling) {
		scheduler_send(dp, device, queue->mbufs, queue->count, FRAME_ORDINARY);
		queue->count = 0;
		return;
	}
	tx_capture(dp, device, queue);

	bool is_reserved =
		scheduling && UNLIKELY(dp->now < SHARED_LOAD(scheduling->reserved_until[device]));

	tx_drop_all(dp, device, queue, is_reserved ? 0 : tx_offer(dp, device, queue), DROP_TX_FULL);
}

void tx_flush(struct datapath *dp)
{
	for (unsigned device = 0; device < dp->fib->device_count; device++)
		if (dp->queues[device].count)
			flush_device(dp, device);
}

void tx_make_room(struct datapath *dp)
{
	for (unsigned device = 0; device < dp->fib->device_count; device++)
		if (dp->queues[device].count >= DATAPATH_BURST)
			flush_device(dp, device);
}

void tx_send_frame(struct datapath *dp, unsigned device, struct rte_mbuf *mbuf)
{
	tx_enqueue(dp, device, &mbuf, 1);
	if (dp->queues[device].count >= DATAPATH_BURST)
		flush_device(dp, device);
}

void tx_send_control(struct datapath *dp, unsigned device, struct rte_mbuf *mbuf)
{
	if (dp->scheduler)
		scheduler_send(dp, device, &mbuf, 1, FRAME_CONTROL);
	else
		tx_send_frame(dp, device, mbuf);
}
