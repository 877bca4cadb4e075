/*
 * Compiles the model into the forwarding tables (the FIB), and keeps them in step with each commit.
 * Only the control thread calls these functions, and it may do so while workers run.
 */
#pragma once

#include "model/change.h"
#include "writer.h"

struct fib_options {
	unsigned workers;
	int numa_node;
	bool offline; /* no control thread will resolve neighbors */
};

/* Makes empty tables for a model whose first commit is staged. NULL if there is no memory. */
struct fib *fib_new(struct model *model, const struct fib_options *options);
void fib_free(struct fib *fib);

/*
 * Applies a staged, valid commit. All memory is allocated before anything is published. If it runs
 * out, this returns false with an error, and forwarding is unchanged.
 */
bool fib_update(struct fib *fib, struct commit *commit);

/* Whether any memory waits for an RCU grace period. After one, fib_reclaim() frees it. */
bool fib_has_retired(const struct fib *fib);
void fib_reclaim(struct fib *fib);
