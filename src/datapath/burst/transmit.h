/* The last stages: MACs and tags are written, the packets are queued in their order, and counted.
 */
#pragma once

#include "leave.h"

ALWAYS_INLINE void update_mbuf(struct rte_mbuf *mbuf, const uint8_t *frame, uint32_t len)
{
	mbuf->data_off = frame - (const uint8_t *)mbuf->buf_addr;
	mbuf->pkt_len = len;
	mbuf->data_len = len;
}

/* While the packets leave untagged by one device, no queue need be chosen for each. Returns how
 * many did. */
ALWAYS_INLINE size_t transmit_together(struct datapath *dp, struct burst *b, size_t count,
				       bool have_moved)
{
	uint32_t device = ((const struct fib_adjacency *)low_pointer(b->entry[0]))->device;
	struct rte_mbuf **mbufs = b->mbuf;
	struct tx_queue *queue = &dp->queues[device];
	size_t i = 0;

#pragma GCC unroll 2
	for (; i < count; i++) {
		const struct fib_adjacency *adjacency = low_pointer(b->entry[i]);
		uint8_t *frame = b->frame[i];
		uint32_t len = b->len[i];

		if (UNLIKELY(adjacency->egress != device ||
			     len > SHARED_LOAD(adjacency->frame_limit)))
			break;
		write_macs(frame, adjacency);
		if (have_moved)
			update_mbuf(mbufs[i], frame, len);
	}
	memcpy(queue->mbufs + queue->count, mbufs, i * sizeof(void *));
	queue->count += i;
	return i;
}

/* Tagged or not, with no branch. Returns at the first packet that cannot leave, and with the VLANs'
 * credits. */
ALWAYS_INLINE size_t transmit_each(struct datapath *dp, struct burst *b, size_t i, size_t end)
{
	struct rte_mbuf **mbufs = b->mbuf;
	uint64_t *credit = b->ledger.end;

	for (; i < end; i++) {
		const struct fib_adjacency *adjacency = low_pointer(b->entry[i]);
		struct tx_queue *queue = &dp->queues[adjacency->device];
		uint32_t len = b->len[i], tag = adjacency->tag_size;
		uint8_t *frame = b->frame[i];

		if (UNLIKELY(len > SHARED_LOAD(adjacency->frame_limit)))
			break;
		*credit = credit_of(adjacency->counter, CREDIT_FOR_ANY, len + tag);
		credit += tag / VLAN_TAG_SIZE;
		write_link_header(frame, adjacency);
		update_mbuf(mbufs[i], frame - tag, len + tag);
		queue->mbufs[queue->count++] = mbufs[i];
	}
	ledger_close_page(&b->ledger, credit);
	return i;
}

static NOINLINE void transmit(struct datapath *dp, struct burst *b, size_t count)
{
	set others = b->all & ~(b->live & ~set_having(b->entry, FIB_KINDS));
	size_t i = 0;

	if (!others)
		i = b->moved ? transmit_together(dp, b, count, true)
			     : transmit_together(dp, b, count, false);
	for (; i < count; i++) {
		if (!set_has(others, i))
			i = transmit_each(dp, b, i,
					  others >> i ? i + set_first(others >> i) : count);
		if (i < count && set_has(b->finished, i)) {
			struct tx_queue *queue = &dp->queues[b->entry[i]];

			update_mbuf(b->mbuf[i], b->frame[i], b->len[i]);
			queue->mbufs[queue->count++] = b->mbuf[i];
		} else if (i < count) {
			burst_leave(dp, b, i);
		}
	}
}

/* Additions to one counter would each wait for the last, so a page that has only one is summed. */
ALWAYS_INLINE void pay_page(struct fib_counter *counters, const uint64_t *credits, size_t count)
{
	uint64_t sum = 0, differences = credits[0] ^ credits[count - 1];

	if (differences >> 32 == 0)
		for (size_t i = 0; i < count; i++) {
			sum += credits[i] & CREDIT_BYTES;
			differences |= credits[i] ^ credits[0];
		}
	if (differences >> 32 == 0) {
		credit(&counters[credits[0] >> 32], count, sum);
		return;
	}
#pragma GCC unroll 4
	for (size_t i = 0; i < count; i++)
		credit(&counters[credits[i] >> 32], 1, credits[i] & CREDIT_BYTES);
}

static NOINLINE void pay(struct fib_counter *counters, const struct ledger *ledger)
{
	const uint64_t *start = ledger->credits;

	FOR_EACH(end, ledger->page_ends, ledger->page_count) {
		pay_page(counters, start, *end - start);
		start = *end;
	}
}
