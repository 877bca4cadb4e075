/*
 * The fast path's stages that find a packet's next hop: a choice among paths by flow (ECMP), the
 * neighbor on a connected link, or a further lookup in another VRF.
 */
#pragma once

#include "ip_input.h"

/* The flow hash of a packet. IPv4 packets on the fast path have no options. */
ALWAYS_INLINE uint64_t hash_of(const uint8_t *frame, uint32_t len, enum payload payload)
{
	return payload == PAYLOAD_IP4 ? flow_hash4_after((const void *)(frame + ETHER_SIZE),
							 IP4_SIZE, SHORTEST_IP4)
				      : flow_hash(payload, frame + ETHER_SIZE, len - ETHER_SIZE);
}

ALWAYS_INLINE void choose_for(packet_mask packets, enum density density, struct burst *b,
			      enum payload payload)
{
	const struct fib_tables *fib = b->fib;

	FOR_EACH_PACKET_AS(i, packets, density)
		b->next[i] = fib_choose(fib, fib_pointer(b->next[i], FIB_GROUP),
					hash_of(b->frame[i], b->len[i], payload));
}

static NOINLINE void choose_paths(struct burst *b, packet_mask packets)
{
	packet_mask ip6 = packets & ~b->ip4 & ~b->ethernet;

	DENSE_OR_SPARSE(choose_for, ip6, b, PAYLOAD_IP6);
	choose_for(packets & b->ip4, SPARSE, b, PAYLOAD_IP4);
	choose_for(packets & b->ethernet, SPARSE, b, PAYLOAD_ETHERNET);
}

static NOINLINE void look_up_neighbors(struct burst *b, packet_mask packets)
{
	FOR_EACH_PACKET(i, packets) {
		enum ip_family family = mask_has(b->ip4, i) ? IP4 : IP6;

		if (UNLIKELY(fib_kind(b->next[i]) == FIB_VRF)) {
			b->next[i] = vrf_root(fib_pointer(b->next[i], FIB_VRF), family);
			continue;
		}

		const struct fib_adjacency *host = fib_connected_neighbor(
			fib_pointer(b->next[i], FIB_LINK), family, b->key[i]);

		if (host)
			b->next[i] = low_address(host);
		else
			to_slow_path(b, i);
	}
}
