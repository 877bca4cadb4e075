/* The tables, kept in step with a model. These are for one thread, and are safe while workers run.
 */
#pragma once

#include "model/change.h"
#include "writer.h"

struct fib_options {
	unsigned workers;
	int numa_node;
	bool offline; /* nobody will resolve neighbors */
};

/* For a model whose first commit is staged. It takes the model's pace. NULL if there is no memory.
 */
struct fib *fib_new(struct model *model, const struct fib_options *options);
void fib_free(struct fib *fib);

/*
 * Makes a staged, valid commit's changes. If memory runs out it returns false with a fault, and
 * no packet has gone another way.
 */
bool fib_update(struct fib *fib, struct commit *commit);

/* Whether something waits for workers to have let go of it; and frees that once they have. */
bool fib_has_retired(const struct fib *fib);
void fib_reclaim(struct fib *fib);
