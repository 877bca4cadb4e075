/*
 * Flooding on the fast path. The copies make up bursts of their own, which go through the same
 * stages as received packets. No mbuf is shared, so that devices can use fast free, but a frame's
 * last copy takes over its mbuf.
 */
#pragma once

#include "stages.h"
#include "transmit.h"

/* Sends a burst of copies, and empties it. */
static NOINLINE void send_copies(struct datapath *dp, struct burst *copies)
{
	if (!copies->all)
		return;
	count_up(&dp->stats.originated, mask_count(copies->all));
	copies->ethernet = copies->active = copies->all & ~copies->layer2_done;
	copies->stale_mbufs = copies->all;
	run_stages(copies);
	tx_make_room(dp);
	transmit(dp, copies, mask_count(copies->all));
	tx_make_room(dp);
	counter_batch_flush(&copies->counters, dp->counters);
	burst_init(copies, dp, copies->port, copies->mbuf);
	copies->has_copies = true;
}

static NOINLINE void drop_copy(struct datapath *dp, struct rte_mbuf *mbuf, enum drop_reason reason)
{
	count_up(&dp->stats.originated, 1);
	count_up(&dp->stats.drops[reason], 1);
	rte_pktmbuf_free(mbuf);
}

/* Adds the frame at `frame` in `mbuf` to the copies, on its way to `path`. */
ALWAYS_INLINE void add_copy(struct burst *copies, struct rte_mbuf *mbuf, uint8_t *frame,
			    uint32_t len, fib_entry path)
{
	const struct fib_link *link = link_of_path(path);
	const struct fib_interface *port = link ? egress_port_for(link, frame, len) : NULL;
	size_t i = mask_count(copies->all);

	if (UNLIKELY(link && !port)) {
		drop_copy(copies->dp, mbuf,
			  port_fits(fib_interface_of(link), frame, len) ? DROP_LINK_DOWN
									: DROP_TOO_BIG);
		return;
	}
	copies->all |= mask_of(i);
	copies->mbuf[i] = mbuf;
	copies->frame[i] = frame;
	copies->len[i] = len;
	if (port) {
		finish_frame(copies, i, port, 0);
		copies->layer2_done |= mask_of(i);
	} else {
		steer_into_policy(copies, i, path, 0);
	}
	if (i == DATAPATH_BURST - 1)
		send_copies(copies->dp, copies);
}

ALWAYS_INLINE void add_fresh_copy(struct burst *copies, const uint8_t *frame, uint32_t len,
				  fib_entry path)
{
	struct rte_mempool *pool = copies->dp->options.pool;
	struct rte_mbuf *mbuf = pool ? rte_pktmbuf_alloc(pool) : NULL;

	if (UNLIKELY(!mbuf || len > rte_pktmbuf_tailroom(mbuf)))
		drop_copy(copies->dp, mbuf, mbuf ? DROP_TOO_BIG : DROP_NO_BUFFER);
	else
		add_copy(copies, mbuf, memcpy(rte_pktmbuf_mtod(mbuf, void *), frame, len), len,
			 path);
}

/* Turns a frame into its copies. If it has none, it returns false and changes nothing. */
ALWAYS_INLINE bool flood_frame(struct burst *b, size_t i, struct burst *copies)
{
	const struct frame_to_flood *given = &b->floods[i];
	const struct fib_interface *from = given->outer_size ? NULL : burst_ingress(b, i);
	struct flood flood = {given->bridge, from ? from->link : NULL, given->arg_fe2};
	fib_entry path = flood_next(&flood);

	if (UNLIKELY(!path))
		return false;
	if (from) {
		remove_tag(b, i, tag_to_remove(from));
	} else {
		counter_add(&b->dp->counters[sid_at(b, i)->counter], 1, b->len[i] - ETHER_SIZE);
		burst_move_start(b, i, given->outer_size);
	}
	for (fib_entry next; (next = flood_next(&flood)); path = next)
		add_fresh_copy(copies, b->frame[i], b->len[i], path);
	add_copy(copies, b->mbuf[i], b->frame[i], b->len[i], path);
	count_up(&b->dp->stats.consumed, 1);
	return true;
}

/*
 * transmit() for a burst with frames to flood. Their copies leave in their place among the others.
 */
static NOINLINE void transmit_and_flood(struct datapath *dp, struct burst *b, size_t count)
{
	struct rte_mbuf *mbufs[DATAPATH_BURST];
	struct burst copies;
	packet_mask frames = b->to_flood;
	size_t next = 0;

	/* Only the slow path tells the sampler that a frame was flooded. */
	if (dp->sampled && dp->sampled >= b->mbuf && dp->sampled < b->mbuf + count)
		frames &= ~mask_of(dp->sampled - b->mbuf);
	burst_init(&copies, dp, b->port, mbufs);
	copies.has_copies = true;
	FOR_EACH_PACKET(i, frames) {
		if (next < i) {
			send_copies(dp, &copies);
			transmit_range(dp, b, next, i);
		}
		next = i + flood_frame(b, i, &copies);
	}
	send_copies(dp, &copies);
	transmit_range(dp, b, next, count);
}
