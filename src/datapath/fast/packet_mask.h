/* Some of a burst's packets, with a bit for each. A loop over a set has no branch to mispredict. */
#pragma once

#include "datapath/options.h"

typedef uint64_t set;

_Static_assert(DATAPATH_BURST == 64, "a set has a bit for each packet");

/* In their order. The set is read once, at the start. */
#define FOR_EACH_OF(i, members) \
	for (set i##_left = (members), (i); i##_left && ((i) = __builtin_ctzll(i##_left), true); \
	     i##_left &= i##_left - 1)

/*
 * Likewise. A set that is the first so many packets needs no search for the next, and BY_SHAPE()
 * has a function with such a loop compiled for either case.
 */
#define FOR_EACH_IN(i, members, is_run) \
	for (set i##_left = (members), i##_end = (is_run) ? set_size(i##_left) : DATAPATH_BURST, \
		 (i) = (is_run) ? 0 : set_first(i##_left); \
	     (i) < i##_end; (i) = (is_run) ? (i) + 1 : set_first(i##_left &= i##_left - 1))
#define BY_SHAPE(function, members, ...) \
	((members) & ((members) + 1) ? function(members, false, __VA_ARGS__) \
				     : function(members, true, __VA_ARGS__))

ALWAYS_INLINE size_t set_size(set members)
{
	return __builtin_popcountll(members);
}

/* DATAPATH_BURST if it is empty. */
ALWAYS_INLINE size_t set_first(set members)
{
	return members ? __builtin_ctzll(members) : DATAPATH_BURST;
}

ALWAYS_INLINE set set_of(size_t i)
{
	return (set)1 << i;
}

ALWAYS_INLINE bool set_has(set members, size_t i)
{
	return members >> i & 1;
}
