/*
 * The transmit queues of a datapath instance. Every frame that leaves the node passes through here.
 */
#pragma once

#include "instance.h"

/*
 * Takes finished frames over, to be sent by the next tx_flush(). The queue has room for one burst
 * between two flushes, besides what tx_send_frame() has left in it.
 */
ALWAYS_INLINE void tx_enqueue(struct datapath *dp, unsigned device, struct rte_mbuf *const *mbufs,
			      size_t count)
{
	struct tx_queue *queue = &dp->queues[device];

	if (count == 1)
		queue->mbufs[queue->count] = *mbufs;
	else
		memcpy(queue->mbufs + queue->count, mbufs, count * sizeof(void *));
	queue->count += count;
}

/*
 * Enqueues one frame, and flushes its queue if that holds a burst. It may be called any number of
 * times.
 */
void tx_send_frame(struct datapath *dp, unsigned device, struct rte_mbuf *mbuf);
/* Sends a frame of the node's control traffic ahead of all others. It waits for a full device. */
void tx_send_control(struct datapath *dp, unsigned device, struct rte_mbuf *mbuf);
/*
 * Gives every queue to its device, or to the scheduler if that has shapers. A frame that a device
 * without them does not take is dropped as tx-full.
 */
void tx_flush(struct datapath *dp);
/* Flushes the queues that hold a burst or more, so that all have room for another. */
void tx_make_room(struct datapath *dp);
/* Counts and frees a finished frame that cannot be sent after all. */
void tx_drop_frame(struct datapath *dp, unsigned device, struct rte_mbuf *mbuf,
		   enum drop_reason reason);
/* Drops the frames from the index `first` on, and empties the queue. */
void tx_drop_all(struct datapath *dp, unsigned device, struct tx_queue *queue, unsigned first,
		 enum drop_reason reason);

/* Shows the frames to any capture, as sent. */
ALWAYS_INLINE void tx_capture(struct datapath *dp, unsigned device, const struct tx_queue *queue)
{
	for (unsigned i = 0; UNLIKELY(dp->capture_points) && i < queue->count; i++)
		capture_outbound(dp->capture_points, device, queue->mbufs[i], dp->now, DROP_NONE);
}

/* Offers the frames to the device. Returns how many it took, from the first on. */
ALWAYS_INLINE unsigned tx_offer(struct datapath *dp, unsigned device, struct tx_queue *queue)
{
	unsigned sent = dp->options.send(dp->options.context, device, queue->mbufs, queue->count);

	count_up(&dp->stats.tx[device], sent);
	return sent;
}
