#include "tap_queue.h"

#include <unistd.h>

/*
 * An mbuf is larger than any frame that fits the MTU, so a frame that read() cuts short counts as
 * oversized.
 */
uint16_t tap_queue_receive(uint16_t port G_GNUC_UNUSED, uint16_t queue G_GNUC_UNUSED,
			   struct rte_mbuf **mbufs, uint16_t count, uint16_t most, void *context)
{
	struct kernel_queue *kernel_queue = context;

	for (unsigned left = most - count; left; left--) {
		struct rte_mbuf *mbuf = rte_pktmbuf_alloc(kernel_queue->pool);
		ssize_t len = mbuf ? read(kernel_queue->descriptor, rte_pktmbuf_mtod(mbuf, void *),
					  rte_pktmbuf_tailroom(mbuf))
				   : 0;

		if (len <= 0) {
			kernel_queue_count(&kernel_queue->counts.no_buffer, !mbuf);
			rte_pktmbuf_free(mbuf);
			break;
		}
		mbufs[count] = mbuf;
		count += kernel_queue_accept(kernel_queue, mbuf, len);
	}
	return count;
}

uint16_t tap_queue_send(uint16_t port G_GNUC_UNUSED, uint16_t queue G_GNUC_UNUSED,
			struct rte_mbuf **mbufs, uint16_t count, void *context)
{
	struct kernel_queue *kernel_queue = context;

	FOR_EACH(mbuf, mbufs, count) {
		if (write(kernel_queue->descriptor, rte_pktmbuf_mtod(*mbuf, void *),
			  (*mbuf)->data_len) < 0)
			kernel_queue_count(&kernel_queue->counts.refused, 1);
		else
			kernel_queue_count(&kernel_queue->counts.tx_bytes, (*mbuf)->data_len);
	}
	return count;
}
