/* Timing the datapath in memory. */
#pragma once

#include "datapath/datapath.h"

#define MEASURE_MBUFS 4096 /* for each worker */

struct measure_options {
	const struct fib_tables *fib;
	struct rte_mempool *pool;
	const GPtrArray *frames;
	unsigned device; /* that they enter by */
	const unsigned *cpus;
	unsigned workers;
	double seconds;
	uint64_t now; /* 0 for the clock's. It must stand still where nobody keeps learned MACs
			 fresh */
	const char *variant;
	bool cold; /* the frames start in no cache */
};

struct measurement {
	double cycles; /* of the time-stamp counter, a packet: the median over slices of the run */
	double least_cycles; /* of the slice that was least disturbed */
	double mpps;         /* of all workers, at that cost */
	double loop_mpps;    /* by the clock, with the copying that feeds the datapath */
	const char *variant;
	struct datapath_stats stats;
};

bool measure(const struct measure_options *options, struct measurement *result, char **error);
