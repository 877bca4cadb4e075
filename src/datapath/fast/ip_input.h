/* Lets the ordinary IP packets of a burst in, and takes their hop. */
#pragma once

#include "burst.h"
#include "validate.h"

#ifdef __AVX512BW__
#include "vector/validate16.h"
#define FEWEST_SCREENED 7 /* of sixteen; fewer are quicker one by one */
#endif

/* What is expected of the frames. An inner packet's has no type yet, and a tagged one's MAC is
 * known to be right. */
struct admission {
	enum ip_family family;
	bool is_inner;
	const struct mac_addr *mac; /* NULL if any will do */
};

ALWAYS_INLINE void let_in(uint8_t *frame, struct admission as)
{
	if (as.family == IP6)
		frame[IP6_AT(hop_limit)]--;
	else
		ip4_take_hop((struct ip4_header *)(frame + ETHER_SIZE));
	if (as.is_inner)
		set_ether_type(frame, (enum payload)as.family);
	else if (as.family == IP4) /* for a header to be pushed */
		__builtin_prefetch(frame - 2 * VLAN_TAG_SIZE);
}

ALWAYS_INLINE set admit_each(set packets, bool is_run, struct burst *b, struct admission as)
{
	const struct gate gate = gate_of(as.family, as.mac);
	set refused = 0;

#pragma GCC unroll 2
	FOR_EACH_IN(i, packets, is_run) {
		uint8_t *frame = b->frame[i];
		wide head = wide_load(frame);

		if (LIKELY(gate_passes(&gate, head) &&
			   (as.family == IP6 ? check_ip6(frame, b->len[i], b->key[i])
					     : check_ip4(frame, head, &b->len[i], b->key[i]))))
			let_in(frame, as);
		else
			refused |= set_of(i);
	}
	return refused;
}

#ifdef FEWEST_SCREENED
/* Returns the packets that it has admitted. */
ALWAYS_INLINE set admit_by_sixteens(struct burst *b, set packets, struct admission as)
{
	set admitted = 0;

	for (size_t i = 0; i + LANES <= set_size(b->all); i += LANES) {
		__mmask16 lanes = packets >> i;

		if (set_size(lanes) < FEWEST_SCREENED)
			continue;
		if (as.mac)
			lanes = screen_macs(lanes, b->frame + i, as.mac);
		lanes = as.family == IP6 ? screen_ip6(lanes, b->frame + i, b->len + i, b->key + i)
					 : screen_ip4(lanes, b->frame + i, b->len + i, b->key + i);
		admitted |= (set)lanes << i;
	}
	if (admitted == UINT64_MAX) {
#pragma GCC unroll 8
		for (size_t i = 0; i < DATAPATH_BURST; i++)
			let_in(b->frame[i], as);
	} else {
		FOR_EACH_OF(i, admitted)
			let_in(b->frame[i], as);
	}
	return admitted;
}
#endif

/* Returns the packets that are not ordinary, which stay as they are. */
ALWAYS_INLINE set admit(struct burst *b, set packets, struct admission as)
{
#ifdef FEWEST_SCREENED
	packets &= ~admit_by_sixteens(b, packets, as);
#endif
	return packets ? BY_SHAPE(admit_each, packets, b, as) : 0;
}
