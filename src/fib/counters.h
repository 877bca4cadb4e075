/* The counters of SIDs, VLANs and policies. Each worker has its own, under the same numbers. */
#pragma once

#include "writer.h"

/* Policies have a range of their own, so that the fast path can tell their counters by number. */
enum counter_use {
	COUNTER_OF_OTHER,
	COUNTER_OF_POLICY
};

bool counters_open(struct fib *fib);
void counters_close(struct fib *fib);

/* Another use of `old`, or if that is FIB_NO_COUNTER a new one. That again if none is left. */
uint32_t counter_take(struct fib *fib, uint32_t old, enum counter_use use);
/* Accepts FIB_NO_COUNTER. */
void counter_release(struct fib *fib, uint32_t counter);

bool counters_are_retired(const struct fib *fib);
/* No worker may still be counting on those released. */
void counters_reclaim(struct fib *fib);

/* Any thread may call it. */
struct fib_counter counter_read(const struct fib *fib, uint32_t counter);
