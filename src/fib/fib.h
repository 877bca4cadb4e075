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
 * Builds what a staged, valid commit needs, unseen by workers. If memory runs out, it returns false
 * with an error. Otherwise call fib_publish(), which cannot fail, or fib_abandon().
 */
bool fib_prepare(struct fib *fib, struct commit *commit);
void fib_publish(struct fib *fib, struct commit *commit);
void fib_abandon(struct fib *fib, struct commit *commit);

/* Whether any memory waits for an RCU grace period. After one, fib_reclaim() frees it. */
bool fib_has_retired(const struct fib *fib);
void fib_reclaim(struct fib *fib);
