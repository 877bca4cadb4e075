/*
 * The fast path's last stage. It writes MACs and VLAN tags, and queues the packets in their order.
 */
#pragma once

#include "datapath/common/tx.h"
#include "to_slow_path.h"

enum mbuf_state {
	MBUFS_CURRENT,
	MBUFS_STALE /* some frames have a new start or length */
};

ALWAYS_INLINE void update_mbuf(struct rte_mbuf *mbuf, const uint8_t *frame, uint32_t len)
{
	mbuf->data_off = frame - (const uint8_t *)mbuf->buf_addr;
	mbuf->pkt_len = len;
	mbuf->data_len = len;
}

/*
 * Sends packets from the start of the burst for as long as they leave by the same port or VLAN.
 * `tag` is the size of that port's tag. Returns how many it sent.
 */
ALWAYS_INLINE size_t transmit_together(struct datapath *dp, struct burst *b, size_t count,
				       enum mbuf_state mbuf_state, unsigned tag)
{
	const struct fib_adjacency *first = low_pointer(b->next[0]);
	struct rte_mbuf **mbufs = b->mbuf;
	uint32_t egress = first->egress;
	size_t i = 0;

#pragma GCC unroll 4
	for (; i < count; i++) {
		const struct fib_adjacency *adjacency = low_pointer(b->next[i]);
		uint8_t *frame = b->frame[i];
		uint32_t len = b->len[i];

		if (UNLIKELY(adjacency->egress != egress ||
			     len > SHARED_LOAD(adjacency->frame_limit)))
			break;
		if (tag)
			write_link_header(frame, adjacency, tag);
		else
			write_macs(frame, adjacency);
		if (mbuf_state == MBUFS_STALE)
			update_mbuf(mbufs[i], frame - tag, len + tag);
	}
	tx_enqueue(dp, first->device, mbufs, i);
	if (tag && i)
		counter_add(&dp->counters[first->counter], i,
			    values_sum(b->len, UINT64_MAX >> (DATAPATH_BURST - i)) + i * tag);
	return i;
}

/*
 * Sends the packets from `first` up to `end`, each by its own port. Returns the index at which it
 * stopped: `end`, or a packet that is too long or whose neighbor is not usable.
 */
ALWAYS_INLINE size_t transmit_each(struct datapath *dp, struct burst *b, size_t first, size_t end)
{
	struct fib_counter *counters = dp->counters;
	struct rte_mbuf **mbufs = b->mbuf;
	size_t i = first;

	for (; i < end; i++) {
		const struct fib_adjacency *adjacency = low_pointer(b->next[i]);
		unsigned device = adjacency->device;
		uint32_t len = b->len[i], tag = adjacency->tag_size;
		uint8_t *frame = b->frame[i];

		if (UNLIKELY(len > SHARED_LOAD(adjacency->frame_limit)))
			break;
		/* This counts for a VLAN. Other ports have FIB_NO_COUNTER, which is never shown. */
		counter_add(&counters[adjacency->counter], 1, len + tag);
		write_link_header(frame, adjacency, tag);
		update_mbuf(mbufs[i], frame - tag, len + tag);
		tx_enqueue(dp, device, &mbufs[i], 1);
	}
	return i;
}

/* Sends the bridged frames from `first` up to `end`. Those for one device are queued together. */
ALWAYS_INLINE void transmit_frames(struct datapath *dp, struct burst *b, size_t first, size_t end)
{
	for (size_t i = first; first < end; first = i) {
		unsigned device = burst_egress(b, first)->device;

		for (; i < end && burst_egress(b, i)->device == device; i++)
			update_mbuf(b->mbuf[i], b->frame[i], b->len[i]);
		tx_enqueue(dp, device, b->mbuf + first, i - first);
	}
}

/* The packets that have come to an adjacency. */
ALWAYS_INLINE packet_mask routed_packets(const struct burst *b)
{
	return b->active & ~mask_having(b->next, FIB_KINDS);
}

/* The end of the run of `packets` that starts at `first`, or `end` if that comes sooner. */
ALWAYS_INLINE size_t end_of_run(packet_mask packets, size_t first, size_t end)
{
	return MIN(first + mask_first(~packets >> first), end);
}

/* Sends the packets from `i` up to `end`, or hands them to the slow path. */
static NOINLINE void transmit_range(struct datapath *dp, struct burst *b, size_t i, size_t end)
{
	packet_mask routed = routed_packets(b);

	while (i < end) {
		i = transmit_each(dp, b, i, end_of_run(routed, i, end));
		if (i < end && mask_has(b->layer2_done, i)) {
			transmit_frames(dp, b, i, end_of_run(b->layer2_done, i, end));
			i = end_of_run(b->layer2_done, i, end);
		} else if (i < end) {
			slow_path_take(dp, b, i++);
		}
	}
}

static NOINLINE void transmit(struct datapath *dp, struct burst *b, size_t count)
{
	bool are_all_routed = routed_packets(b) == b->all;
	size_t i = 0;

	if (are_all_routed && ((const struct fib_adjacency *)low_pointer(b->next[0]))->tag_size)
		i = transmit_together(dp, b, count, MBUFS_STALE, VLAN_TAG_SIZE);
	else if (are_all_routed)
		i = b->stale_mbufs ? transmit_together(dp, b, count, MBUFS_STALE, 0)
				   : transmit_together(dp, b, count, MBUFS_CURRENT, 0);
	if (i < count)
		transmit_range(dp, b, i, count);
}
