/* Timing the datapath in memory. */
#pragma once

#include "datapath/datapath.h"

#define BENCH_MBUFS 4096 /* for each worker */

struct bench_options {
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

struct bench_result {
	double cycles; /* of the time-stamp counter, a packet: the median over slices of the run */
	double least_cycles; /* of the slice that was least disturbed */
	double mpps;         /* of all workers, at that cost */
	double loop_mpps;    /* by the clock, with the copying that feeds the datapath */
	const char *variant;
	struct datapath_stats stats;
};

bool bench_run(const struct bench_options *options, struct bench_result *result, char **error);
