/* Runs one trial: sends tagged frames at a set rate, and has those that return analyzed. */
#pragma once

#include <signal.h>

#include "analyzer.h"

struct generator {
	struct tester_ports tester;
	struct stream streams[DIRECTIONS]; /* one for each direction in use */
	double wait_seconds; /* after this much silence, the missing frames count as lost */
	volatile sig_atomic_t *interrupted;
	uint16_t trials;
};

/*
 * A single CPU both sends and receives. Of several, half send and half receive, each on its own
 * queues. Returns false with `error` set if a thread cannot be started.
 */
bool generator_run(struct generator *generator, const struct trial_load *load,
		   struct trial_result *result, char **error);
