/*
 * The node's monotonic clock and its time of day. Both follow the system's clocks, and any thread
 * may read them.
 */
#pragma once

#include "datapath/options.h"

/* Call it once DPDK knows the rate of the time-stamp counter. */
void clock_start(void);

/* Nanoseconds of CLOCK_MONOTONIC, for timers and rates. It never goes back within a thread. */
uint64_t clock_now(void);

/* The time of day, with the error that clock_refresh() last read. */
struct wall_time clock_wall(void);
/* The time of day, in nanoseconds, at which clock_now() returned `monotonic`. */
uint64_t clock_wall_at(uint64_t monotonic);
/* Asks the kernel how well its clock is set, at most once a second. For the control thread. */
void clock_refresh(void);
