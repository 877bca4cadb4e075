/* Samples the load of each worker once a second, and logs an imbalance that lasts. */
#pragma once

#include "runtime/runtime.h"

struct worker_loads {
	struct worker_load {
		uint64_t packets; /* this and the next are the totals at the last sample */
		uint64_t busy_ns;
		double rate; /* packets a second, between the last two samples */
		double busy; /* the share of that time in which it had work */
		bool is_imbalanced;
		unsigned contrary_samples; /* in a row, that disagree with `is_imbalanced` */
	} workers[MAX_WORKERS];
	uint64_t sampled;
};

/* Takes a sample if one is due. */
void worker_loads_tick(struct worker_loads *loads, const struct runtime *runtime, uint64_t now);
/* The received packets that a worker has processed, without those that it has handed over. */
uint64_t worker_packets(const struct worker *worker);
