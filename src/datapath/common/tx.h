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
/* Gives every queue to its device. A frame that the device does not take is dropped as tx-full. */
void tx_flush(struct datapath *dp);
/* Counts and frees a finished frame that cannot be sent after all. */
void tx_drop_frame(struct datapath *dp, unsigned device, struct rte_mbuf *mbuf,
		   enum drop_reason reason);
