/* Sending frames at a set rate, and checking what comes back. */
#pragma once

#include <signal.h>

#include "rig.h"
#include "search.h"

struct generator {
	struct rig rig;
	const GPtrArray *frames;   /* the last WORKLOAD_TAG_ROOM bytes of each are overwritten */
	const GPtrArray *expected; /* for each, what should return (empty for nothing); or NULL */
	double seconds;
	volatile sig_atomic_t *interrupted;
	uint16_t serial; /* tells this trial's frames from stragglers */
};

/*
 * One CPU both sends and receives. Of more, half send and half receive, each on its own queues.
 * It ends early after `most` frames, unless that is 0.
 */
bool generator_run(struct generator *generator, double rate, uint64_t most,
		   struct trial_result *result, char **error);
