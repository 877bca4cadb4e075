/* Runs captures through a configuration, writes what comes out, and compares it. */
#pragma once

#include "coverage.h"
#include "options.h"

struct replay_plan {
	char **inputs; /* each PORT=FILE, or FILE if its interfaces are mapped to ports */
	const char *directory;
	const char *expected; /* a directory; may be NULL */
	const struct replay_options *options;
	struct coverage *coverage; /* may be NULL */
	/* If this is NULL, DPDK is started once the inputs have proved readable. */
	struct rte_mempool *pool;
	bool verbose;
};

/*
 * Takes `state` over, which has been loaded offline. Returns the counters with `inputs`, `notices`
 * and, if something is expected, `differences`; or NULL if it did not run. `error` may be set
 * either way.
 */
json_t *replay_run(const struct replay_plan *plan, struct state *state, char **error);
