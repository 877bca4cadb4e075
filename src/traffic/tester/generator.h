/* Sending frames at a set rate on one CPU, and checking what comes back. */
#pragma once

#include <signal.h>

#include "runtime/ports/port.h"
#include "search.h"

struct generator {
	struct port *tx;
	struct port *rx;
	const GPtrArray *frames;   /* the last WORKLOAD_TAG_ROOM bytes of each are overwritten */
	const GPtrArray *expected; /* for each, what should return (empty for nothing); or NULL */
	double seconds;
	volatile sig_atomic_t *interrupted;
	uint32_t serial; /* tells this trial's frames from stragglers */
};

void generator_run(struct generator *generator, double rate, struct trial_result *result);
