/*
 * The fast path's stages that push a policy's header (RFC 8986 5) or a label stack (RFC 8986 4.15).
 */
#pragma once

#include "next_hops.h"

/* Writes the header in front of one packet. The caller then moves the frame's start. */
ALWAYS_INLINE void push_one(struct burst *b, size_t i, const struct fib_encap *encap, unsigned size,
			    enum payload payload)
{
	uint8_t *frame = b->frame[i];
	uint32_t len = b->len[i];

	b->next[i] = lpm_load(&encap->next);
	push_header(encap, size, payload, frame + ETHER_SIZE, len - ETHER_SIZE,
		    hash_of(frame, len, payload));
	set_ether_type(frame - size, PAYLOAD_IP6);
}

ALWAYS_INLINE bool has_room(const struct burst *b, size_t i, const struct fib_encap *encap)
{
	return b->len[i] - ETHER_SIZE <= __atomic_load_n(&encap->room, __ATOMIC_RELAXED);
}

/*
 * Pushes the headers that have no SRH and no options, which is the common case. Returns the other
 * packets.
 */
ALWAYS_INLINE packet_mask push_plain(packet_mask packets, enum density density, struct burst *b,
				     enum payload payload)
{
	packet_mask others = 0;

	FOR_EACH_PACKET_AS(i, packets, density) {
		const struct fib_encap *encap = fib_pointer(b->next[i], FIB_ENCAP);

		if (UNLIKELY(fib_current(b->next[i]) != b->next[i] ||
			     load32(fib_header_options(encap)) || !has_room(b, i, encap)))
			others |= mask_of(i);
		else
			push_one(b, i, encap, IP6_SIZE, payload);
	}
	burst_move_starts(b, packets & ~others, -IP6_SIZE);
	return others;
}

/*
 * Pushes each packet's header. If a policy handle has no header itself, the packet's `next` becomes
 * the policy's list or group of lists instead. Returns the packets of that sort.
 */
ALWAYS_INLINE packet_mask push_on(struct burst *b, packet_mask packets, enum payload payload)
{
	packet_mask passed_on = 0;

	FOR_EACH_PACKET(i, packets ? DENSE_OR_SPARSE(push_plain, packets, b, payload) : 0) {
		const struct fib_encap *encap = fib_pointer(b->next[i], FIB_ENCAP);
		fib_entry current = fib_current(b->next[i]);

		if (current != b->next[i]) {
			b->next[i] = current;
			passed_on |= mask_of(i);
		} else if (has_room(b, i, encap) &&
			   encap->size <= BURST_PUSH_ROOM -
						  (payload == PAYLOAD_ETHERNET ? ETHER_SIZE : 0)) {
			push_one(b, i, encap, encap->size, payload);
			burst_move_start(b, i, -(int)encap->size);
			apply_header_options(encap,
					     (struct ip6_header *)(b->frame[i] + ETHER_SIZE));
		} else {
			to_slow_path(b, i);
		}
	}
	return passed_on;
}

/*
 * H.Encaps and its variants. A packet that needs a second header takes the slow path, for lack of
 * headroom.
 */
static NOINLINE void encapsulate(struct burst *b, packet_mask packets)
{
	struct counter_record *record = counter_batch_add(&b->counters, FIB_ENCAP, 0);

	values_copy(record->object, b->next);
	b->active &= ~(packets & b->history.pushed);
	packets &= b->active;
	history_prepare_push(b, packets, b->next);

	packet_mask passed_on = push_on(b, packets & b->ip4, PAYLOAD_IP4) |
				push_on(b, packets & ~b->ip4 & ~b->ethernet, PAYLOAD_IP6) |
				push_on(b, packets & b->ethernet, PAYLOAD_ETHERNET);

	values_copy(record->len, b->len);
	record->packets = packets &= b->active & ~passed_on;
	b->history.pushed |= packets;
	b->history.pushed_on_ethernet |= packets & b->ethernet;
	b->stale_mbufs |= packets;
	b->ip4 &= ~packets;
	b->ethernet &= ~packets;
	/*
	 * Only the packets that are not yet at an adjacency need the new destination as their key.
	 */
	FOR_EACH_PACKET(i, packets & mask_having(b->next, FIB_KINDS))
		vec_store(b->key[i], vec_load(b->frame[i] + IP6_AT(dst)));
}

/*
 * Pushes the labels of each packet's End.BM SID in `sids`. Only the transmit stage may see the
 * packets afterwards, since they are no longer IP.
 */
ALWAYS_INLINE void push_labels(struct burst *b, packet_mask packets, const uint32_t *sids)
{
	history_prepare_push(b, packets, sids);
	choose_paths(b, packets & mask_having(b->next, FIB_GROUP));
	FOR_EACH_PACKET(i, packets) {
		const struct fib_sid *sid = fib_pointer(sids[i], FIB_SID);
		uint8_t *ip = b->frame[i] + ETHER_SIZE;

		burst_move_start(
			b, i,
			-(int)write_labels(sid, ip, ((const struct ip6_header *)ip)->hop_limit));
		set_ether_type(b->frame[i], PAYLOAD_MPLS);
	}
	b->history.pushed |= packets;
	b->stale_mbufs |= packets;
	b->active &= ~(packets & mask_having(b->next, FIB_KINDS));
}
