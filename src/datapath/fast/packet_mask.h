/* Some of a burst's packets, with a bit for each. A loop over a set has no branch to mispredict. */
#pragma once

#include "datapath/options.h"

typedef uint64_t packet_mask;

_Static_assert(DATAPATH_BURST == 64, "a set has a bit for each packet");

/* In their order. The set is read once, at the start. */
#define FOR_EACH_PACKET(i, packets) \
	for (packet_mask i##_left = (packets), (i); \
	     i##_left && ((i) = __builtin_ctzll(i##_left), true); i##_left &= i##_left - 1)

/*
 * Likewise. A set that is the first so many packets needs no search for the next, and
 * DENSE_OR_SPARSE() has a function with such a loop compiled for either case.
 */
#define FOR_EACH_PACKET_AS(i, packets, density) \
	for (packet_mask i##_left = (packets), \
			 i##_end = (density) ? mask_count(i##_left) : DATAPATH_BURST, \
			 (i) = (density) ? 0 : mask_first(i##_left); \
	     (i) < i##_end; (i) = (density) ? (i) + 1 : mask_first(i##_left &= i##_left - 1))
#define DENSE_OR_SPARSE(function, packets, ...) \
	((packets) & ((packets) + 1) ? function(packets, false, __VA_ARGS__) \
				     : function(packets, true, __VA_ARGS__))

ALWAYS_INLINE size_t mask_count(packet_mask packets)
{
	return __builtin_popcountll(packets);
}

/* DATAPATH_BURST if it is empty. */
ALWAYS_INLINE size_t mask_first(packet_mask packets)
{
	return packets ? __builtin_ctzll(packets) : DATAPATH_BURST;
}

ALWAYS_INLINE packet_mask mask_of(size_t i)
{
	return (packet_mask)1 << i;
}

ALWAYS_INLINE bool mask_has(packet_mask packets, size_t i)
{
	return packets >> i & 1;
}
