/* Times the datapath on frames in memory, with no devices, for `bench`. */
#pragma once

#include "datapath/datapath.h"

#define BENCH_MBUFS 4096 /* for each worker */

struct bench_options {
	const struct fib_tables *fib;
	struct rte_mempool *pool;
	const GPtrArray *frames;
	unsigned device; /* the device that the frames enter by */
	const unsigned *cpus;
	unsigned workers;
	double seconds;
	const char *variant;
	uint32_t sample; /* one packet in so many is sampled, or with 0 none */
	bool cold;       /* the frames start in no cache */
};

struct bench_result {
	double cycles;       /* time-stamp counter cycles a packet, as the median over slices */
	double least_cycles; /* of the slice that was least disturbed */
	double mpps;         /* of all workers, at that cost */
	double loop_mpps;    /* the rate by the clock, with the copying that feeds the datapath */
	const char *variant;
	struct datapath_stats stats;
};

bool bench_run(const struct bench_options *options, struct bench_result *result, char **error);
