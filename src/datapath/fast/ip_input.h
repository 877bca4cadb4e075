/*
 * IP input on the fast path: validates IP headers, saves each destination as the lookup key, and
 * decrements the hop limit.
 */
#pragma once

#include "burst.h"
#include "validate.h"

#ifdef __AVX512BW__
#include "vector/validate16.h"
#define FEWEST_FOR_AVX512 7 /* with fewer of sixteen packets, a plain loop is quicker */
#endif

/*
 * What the frames must have. A decapsulated packet has no EtherType yet, and the MAC of a tagged
 * frame has been checked already.
 */
struct expected_input {
	enum ip_family family;
	bool is_inner;
	const struct mac_addr *mac; /* NULL if any will do */
};

ALWAYS_INLINE void accept_packet(uint8_t *frame, struct expected_input as)
{
	if (as.family == IP6)
		frame[IP6_AT(hop_limit)]--;
	else
		ip4_take_hop((struct ip4_header *)(frame + ETHER_SIZE));
	if (as.is_inner)
		set_ether_type(frame, (enum payload)as.family);
	else if (as.family == IP4) /* an IPv4 packet will probably get a header pushed */
		__builtin_prefetch(frame - 2 * VLAN_TAG_SIZE);
}

ALWAYS_INLINE packet_mask ip_input_each(packet_mask packets, enum density density, struct burst *b,
					struct expected_input as)
{
	const struct byte_ranges ranges = byte_ranges_for(as.family, as.mac);
	packet_mask refused = 0;

#pragma GCC unroll 2
	FOR_EACH_PACKET_AS(i, packets, density) {
		uint8_t *frame = b->frame[i];
		wide head = wide_load(frame);

		if (LIKELY(is_within(&ranges, head) &&
			   (as.family == IP6 ? validate_ip6(frame, b->len[i], b->key[i])
					     : validate_ip4(frame, head, &b->len[i], b->key[i]))))
			accept_packet(frame, as);
		else
			refused |= mask_of(i);
	}
	return refused;
}

#ifdef FEWEST_FOR_AVX512
/* Returns the packets that it has accepted. It leaves the others to the scalar loop. */
ALWAYS_INLINE packet_mask ip_input_by_sixteens(struct burst *b, packet_mask packets,
					       struct expected_input as)
{
	packet_mask accepted = 0;

	for (size_t i = 0; i + LANES <= mask_count(b->all); i += LANES) {
		__mmask16 lanes = packets >> i;

		if (mask_count(lanes) < FEWEST_FOR_AVX512)
			continue;
		if (as.mac)
			lanes = validate16_macs(lanes, b->frame + i, as.mac);
		lanes = as.family == IP6
				? validate16_ip6(lanes, b->frame + i, b->len + i, b->key + i)
				: validate16_ip4(lanes, b->frame + i, b->len + i, b->key + i);
		accepted |= (packet_mask)lanes << i;
	}
	if (accepted == UINT64_MAX) {
#pragma GCC unroll 8
		for (size_t i = 0; i < DATAPATH_BURST; i++)
			accept_packet(b->frame[i], as);
	} else {
		FOR_EACH_PACKET(i, accepted)
			accept_packet(b->frame[i], as);
	}
	return accepted;
}
#endif

/* Returns the packets that need the slow path, which it has left unchanged. */
ALWAYS_INLINE packet_mask ip_input(struct burst *b, packet_mask packets, struct expected_input as)
{
#ifdef FEWEST_FOR_AVX512
	packets &= ~ip_input_by_sixteens(b, packets, as);
#endif
	return packets ? DENSE_OR_SPARSE(ip_input_each, packets, b, as) : 0;
}
