/*
 * One queue of a kernel interface or a tap. DPDK's own drivers for those lose a VLAN tag's type,
 * cut long frames short and reassemble fragments, so this program moves the frames itself.
 */
#pragma once

#include <rte_ethdev.h>

#include "datapath/common/headers.h"

/* Only the queue's worker writes these. They are kept when the device is restarted. */
struct kernel_queue_counts {
	uint64_t rx_bytes;
	uint64_t tx_bytes;
	uint64_t no_buffer;
	uint64_t oversized; /* received, and not passed on */
	uint64_t refused;   /* taken to be sent, and not sent */
};

struct kernel_queue {
	int descriptor;
	unsigned mtu;
	struct rte_mempool *pool;
	const struct kernel_queue *first; /* with `count`, all queues of its device */
	unsigned count;
	uint8_t *ring; /* this and the next two are for a packet socket */
	unsigned slot_size;
	unsigned next_slot;
	const struct rte_eth_rxtx_callback *callbacks[2];
	struct kernel_queue_counts counts;
} __rte_cache_aligned;

static inline void kernel_queue_count(uint64_t *counter, uint64_t amount)
{
	__atomic_store_n(counter, *counter + amount, __ATOMIC_RELAXED);
}

/*
 * Sets the length of a frame that has just been read. If it is too long, this counts it, frees the
 * mbuf and returns false.
 */
static inline bool kernel_queue_accept(struct kernel_queue *kernel_queue, struct rte_mbuf *mbuf,
				       unsigned len)
{
	if (len > rte_pktmbuf_tailroom(mbuf) ||
	    !frame_fits(rte_pktmbuf_mtod(mbuf, uint8_t *), len, kernel_queue->mtu, FREE_TAGS)) {
		kernel_queue_count(&kernel_queue->counts.oversized, 1);
		rte_pktmbuf_free(mbuf);
		return false;
	}
	mbuf->pkt_len = mbuf->data_len = len;
	kernel_queue_count(&kernel_queue->counts.rx_bytes, len);
	return true;
}
