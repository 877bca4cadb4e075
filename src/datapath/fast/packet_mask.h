/*
 * Packet masks: how the fast path picks the packets of a burst that a stage works on.
 *
 * A burst has up to 64 packets, and a mask has one bit for each. The packets never move. A stage
 * finds its packets by comparing an array with one value for each packet (mask_equal() and
 * mask_having(), which are a few vector instructions), and then loops over the set bits. Such a
 * loop has no branch that depends on a packet's kind, so mixed traffic is not mispredicted.
 *
 * Most bursts are of one kind, and their mask is "dense": the first N bits. A plain counted loop
 * is then quicker than searching for each next bit, and can be unrolled. A hot loop is therefore
 * written once, as an inline function with FOR_EACH_PACKET_AS(), and DENSE_OR_SPARSE() has the
 * compiler make one copy for each case.
 */
#pragma once

#include "datapath/options.h"

typedef uint64_t packet_mask;

_Static_assert(DATAPATH_BURST == 64, "a mask has a bit for each packet");

enum density {
	SPARSE,
	DENSE
};

/* Runs `i` over the packets of a mask, in order. The mask is evaluated once. */
#define FOR_EACH_PACKET(i, packets) \
	for (packet_mask i##_left = (packets), (i); \
	     i##_left && ((i) = __builtin_ctzll(i##_left), true); i##_left &= i##_left - 1)

/* FOR_EACH_PACKET() for a mask whose `density` is known at compile time. */
#define FOR_EACH_PACKET_AS(i, packets, density) \
	for (packet_mask i##_left = (packets), \
			 i##_end = (density) == DENSE ? mask_count(i##_left) : DATAPATH_BURST, \
			 (i) = (density) == DENSE ? 0 : mask_first(i##_left); \
	     (i) < i##_end; \
	     (i) = (density) == DENSE ? (i) + 1 : mask_first(i##_left &= i##_left - 1))

/* Calls function(packets, density, ...) with the density that the mask has. */
#define DENSE_OR_SPARSE(function, packets, ...) \
	((packets) & ((packets) + 1) ? function(packets, SPARSE, __VA_ARGS__) \
				     : function(packets, DENSE, __VA_ARGS__))

ALWAYS_INLINE size_t mask_count(packet_mask packets)
{
	return __builtin_popcountll(packets);
}

/* The index of the first packet, or DATAPATH_BURST if the mask is empty. */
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
