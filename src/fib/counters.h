/*
 * Allocates the counters of SIDs, VLANs, classes, rules and policies. A counter is an index into an
 * array that each worker has for itself.
 */
#pragma once

#include "writer.h"

/* Policies have a range of their own, so that the fast path can tell their counters by number. */
enum counter_use {
	COUNTER_OF_OTHER,
	COUNTER_OF_POLICY
};

bool counters_open(struct fib *fib);
void counters_close(struct fib *fib);

/*
 * Shares the counter `old`, or allocates one if that is FIB_NO_COUNTER. Returns FIB_NO_COUNTER if
 * none is left.
 */
uint32_t counter_take(struct fib *fib, uint32_t old, enum counter_use use);
/* Drops one reference. Accepts FIB_NO_COUNTER. */
void counter_release(struct fib *fib, uint32_t counter);

bool counters_are_retired(const struct fib *fib);
/* Zeroes the released counters for reuse. Call it after a grace period. */
void counters_reclaim(struct fib *fib);

/* Sums a counter over all workers. Any thread may call it. */
struct fib_counter counter_read(const struct fib *fib, uint32_t counter);
