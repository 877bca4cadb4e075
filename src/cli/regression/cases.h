/* The cases of `srv6fwd test`: finding them, and running one. */
#pragma once

#include "coverage.h"

struct case_runner {
	struct rte_mempool *pool;
	const char *scratch;       /* a directory for the output, which is left empty */
	struct coverage *coverage; /* may be NULL */
	bool updates;
};

/* Adds each directory at or under `root` that has a config.yaml, in the order of their names. */
void cases_find(const char *root, GPtrArray *cases, char **error);

/*
 * Returns `name`, `seconds`, a `status` of passed, failed, updated or error, an `error` for the
 * last, and the lists `differences` and `notices`.
 */
json_t *case_run(const struct case_runner *runner, const char *directory);
