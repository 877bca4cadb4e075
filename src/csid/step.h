/* The step from one SID to the next, in pieces that the fast path can inline. */
#pragma once

#include <csid.h>

#include "bits.h"

#define CSID_FE2_LEN 16

/* What a step needs of a SID's structure, computed once. */
struct csid_layout {
	u128 next_mask; /* the bits that, if any is set, call for a shift */
	u128 target;    /* the block after a swap */
	enum csid_flavor flavor;
	bool psp;
	bool swaps;
	bool two_csids; /* the node and the function are two CSIDs (RFC 9800 6.4) */
	uint8_t block_len;
	uint8_t csid_len;
	uint8_t exit_len; /* the length of the block that the packet leaves with */
	uint8_t index_at;
	uint8_t index_len;
	uint8_t group; /* CSIDs loaded at once */
};

void csid_layout_init(struct csid_layout *layout, const struct csid_sid *sid);

/* csid_step() on a prepared layout. */
enum csid_outcome csid_advance(const struct csid_layout *layout, struct csid_packet *packet);

static inline bool csid_flavor_shifts(enum csid_flavor flavor)
{
	return flavor == CSID_NEXT || flavor == CSID_NEXT_AND_REPLACE ||
	       flavor == CSID_NEXT_AND_REPLACE_01;
}

static inline bool csid_flavor_packs(enum csid_flavor flavor)
{
	return flavor >= CSID_REPLACE;
}

static inline bool csid_flavor_is_01(enum csid_flavor flavor)
{
	return flavor >= CSID_REPLACE_01;
}

/* Where in the SRH the next SID comes from. Finding it changes nothing. */
struct csid_source {
	enum csid_outcome outcome;
	size_t segments_left;
	size_t index;
	bool packed; /* a CSID, not a whole entry */
	const uint8_t *bytes;
};

ALWAYS_INLINE const uint8_t *csid_entry(const struct csid_srh *srh, size_t index)
{
	return (const uint8_t *)(srh + 1) + 16 * index;
}

/*
 * Validates an SRH (RFC 8986 4.1 S08-S09). `spare` is 1 where a reduced SRH may lack the current
 * entry.
 */
ALWAYS_INLINE bool csid_srh_is_sound(const struct csid_srh *srh, unsigned spare)
{
	size_t last = srh->last_entry;

	return LIKELY(2 * last + 1 < srh->hdr_ext_len) &&
	       LIKELY(srh->segments_left <= last + spare);
}

ALWAYS_INLINE bool csid_is_zero(const uint8_t *csid, size_t width)
{
	uint32_t value = 0;

	memcpy(&value, csid, width);
	return value == 0;
}

ALWAYS_INLINE struct csid_source csid_no_source(enum csid_outcome outcome)
{
	return (struct csid_source){.outcome = outcome};
}

/* Takes the next whole entry (RFC 8986 4.1 S13-S14), with PSP as in 4.16.1. */
ALWAYS_INLINE struct csid_source csid_next_entry(const struct csid_srh *srh, bool psp)
{
	size_t left = srh->segments_left - 1U;

	return (struct csid_source){.outcome = psp && left == 0 ? CSID_FORWARD_POP : CSID_FORWARD,
				    .segments_left = left,
				    .bytes = csid_entry(srh, left)};
}

/* Finds the next SID with no CSID flavor (RFC 8986 4.1). */
ALWAYS_INLINE struct csid_source csid_find_classic(const struct csid_srh *srh, bool psp)
{
	if (srh->segments_left == 0)
		return csid_no_source(CSID_ARRIVED);
	if (UNLIKELY(!csid_srh_is_sound(srh, 1)))
		return csid_no_source(CSID_BAD_SRH);
	return csid_next_entry(srh, psp);
}

/* RFC 9800 4.2.1 S02: no CSID follows position `index` of entry `left`. */
ALWAYS_INLINE bool csid_is_last(const struct csid_srh *srh, size_t left, size_t index, size_t width)
{
	return left == 0 &&
	       (index == 0 || (srh->hdr_ext_len >= 2 &&
			       csid_is_zero(csid_entry(srh, 0) + (index - 1) * width, width)));
}

/* Finds the next SID with REPLACE-CSID, for CSIDs of `width` bytes (RFC 9800 4.2.1 and 4.2.8). */
ALWAYS_INLINE struct csid_source csid_find_replace(const struct csid_srh *srh, size_t index,
						   size_t width, bool psp)
{
	size_t left = srh->segments_left;

	if (LIKELY(index != 0) && LIKELY(csid_srh_is_sound(srh, 0))) {
		index--;
		if (UNLIKELY(csid_is_zero(csid_entry(srh, left) + index * width, width)))
			return left ? csid_next_entry(srh, psp) : csid_no_source(CSID_ARRIVED);
	} else if (csid_is_last(srh, left, index, width)) {
		return csid_no_source(CSID_ARRIVED);
	} else if (UNLIKELY(index != 0 || !csid_srh_is_sound(srh, 1))) {
		return csid_no_source(CSID_BAD_SRH);
	} else {
		left--;
		index = 16 / width - 1;
	}
	return (struct csid_source){
		.outcome = UNLIKELY(psp) && csid_is_last(srh, left, index, width) ? CSID_FORWARD_POP
										  : CSID_FORWARD,
		.segments_left = left,
		.index = index,
		.packed = true,
		.bytes = csid_entry(srh, left) + index * width};
}
