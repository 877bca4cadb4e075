/*
 * CoDel (RFC 8289), the active queue management of a weighted class. Once the frames of a queue
 * have waited for over 5 ms throughout 100 ms, it signals congestion, and then more and more often.
 */
#pragma once

#include "base/basics.h"

/* It starts as all zeros. */
struct codel {
	uint64_t late_until; /* when a delay that goes on will have lasted the interval; or 0 */
	uint64_t next_signal;
	uint32_t signals; /* sets the rate of signals */
	uint32_t signals_at_start;
	bool is_signalling;
};

/* Judges a frame that leaves its queue after `delay` nanoseconds. True means to mark or drop it. */
bool codel_signals(struct codel *codel, uint64_t delay, uint64_t now);
