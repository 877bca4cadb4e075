/* Some of a burst's packets, with a bit for each. A loop over a set has no branch to mispredict. */
#pragma once

#include "datapath/messages.h"

typedef uint64_t set;

_Static_assert(DATAPATH_BURST == 64, "a set has a bit for each packet");

/* In their order. The set is read once, at the start. */
#define FOR_EACH_OF(i, members) \
	for (set i##_left = (members), (i); i##_left && ((i) = set_first(i##_left), true); \
	     i##_left &= i##_left - 1)

ALWAYS_INLINE size_t set_first(set members)
{
	return __builtin_ctzll(members);
}

ALWAYS_INLINE set set_of(size_t i)
{
	return (set)1 << i;
}

ALWAYS_INLINE bool set_has(set members, size_t i)
{
	return members >> i & 1;
}

ALWAYS_INLINE void set_fill(uint32_t *values, set members, uint32_t value)
{
	if (members == UINT64_MAX)
		for (size_t i = 0; i < DATAPATH_BURST; i++)
			values[i] = value;
	else
		FOR_EACH_OF(i, members)
			values[i] = value;
}
