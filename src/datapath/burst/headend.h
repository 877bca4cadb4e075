/* The stages that push a policy's header (RFC 8986 5) or a label stack (RFC 8986 4.15). */
#pragma once

#include "paths.h"

/* Returns the packets whose policy has a header elsewhere, or several. That is their entry then. */
ALWAYS_INLINE set push_on(struct burst *b, set packets, enum payload payload)
{
	uint64_t *credit = b->ledger.end;
	set passed_on = 0;

	FOR_EACH_OF(i, packets) {
		uint32_t entry = b->entry[i], current = fib_current(entry);
		const struct fib_encap *encap = fib_object(entry, FIB_ENCAP);
		uint8_t *frame = b->frame[i];
		uint32_t len = b->len[i] - ETHER_SIZE;

		if (UNLIKELY(current != entry)) {
			b->entry[i] = current;
			passed_on |= set_of(i);
			continue;
		}

		unsigned size = encap->size;

		if (UNLIKELY(len > __atomic_load_n(&encap->room, __ATOMIC_RELAXED) ||
			     size > BURST_PUSH_ROOM -
					     (payload == PAYLOAD_ETHERNET ? ETHER_SIZE : 0))) {
			burst_park(b, i);
			continue;
		}

		uint64_t hash = hash_of(frame, len + ETHER_SIZE, payload);

		*credit++ = credit_of(encap->counter, i, len + size);
		b->frame[i] = frame - size;
		b->len[i] = len + size + ETHER_SIZE;
		b->inner_len[i] = len;
		b->steered_by[i] = entry;
		b->entry[i] = lpm_load(&encap->then);
		vec_store(b->key[i], vec_load(((const struct ip6_header *)encap->header)->dst));
		if (LIKELY(size == IP6_SIZE))
			push_header(encap, IP6_SIZE, payload, frame + ETHER_SIZE, len, hash);
		else
			push_header(encap, size, payload, frame + ETHER_SIZE, len, hash);
		set_ether_type(frame - size, PAYLOAD_IP6);
	}
	ledger_close_page(&b->ledger, credit);
	return passed_on;
}

/* A second header has no room here. */
static NOINLINE void encapsulate(struct burst *b, set packets)
{
	b->live &= ~(packets & b->pushed);
	packets &= b->live;

	set passed_on = push_on(b, packets & b->ip4, PAYLOAD_IP4) |
			push_on(b, packets & ~b->ip4 & ~b->ethernet, PAYLOAD_IP6) |
			push_on(b, packets & b->ethernet, PAYLOAD_ETHERNET);

	packets &= b->live & ~passed_on;
	b->pushed |= packets;
	b->pushed_on_ethernet |= packets & b->ethernet;
	b->moved |= packets;
	b->ip4 &= ~packets;
	b->ethernet &= ~packets;
}

/* For packets that have taken the step of the SIDs in `sids`. No stage but the last reads them
 * after this. */
ALWAYS_INLINE void push_labels(struct burst *b, set packets, const uint32_t *sids)
{
	choose_paths(b, packets & set_having(b->entry, FIB_GROUP));
	FOR_EACH_OF(i, packets) {
		const struct fib_sid *sid = fib_object(sids[i], FIB_SID);
		uint8_t *ip = b->frame[i] + ETHER_SIZE;

		b->inner_len[i] = b->len[i] - ETHER_SIZE;
		b->steered_by[i] = PACKET_DONE;
		burst_move_start(
			b, i,
			-(int)write_labels(sid, ip, ((const struct ip6_header *)ip)->hop_limit));
		set_ether_type(b->frame[i], PAYLOAD_MPLS);
	}
	b->pushed |= packets;
	b->moved |= packets;
	b->live &= ~(packets & set_having(b->entry, FIB_KINDS));
}
