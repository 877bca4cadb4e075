/* The FIB's private state, which only the control thread uses. */
#pragma once

#include "base/index.h"
#include "tables.h"

/* A range of counter indexes. A freed index is used again after a grace period. */
struct counter_range {
	uint32_t first;
	uint32_t next;
	uint32_t end;
	uint32_t free;
	uint32_t retired;
};

struct fib {
	struct fib_tables tables;
	struct pool *pool;
	struct yield_hook *yield; /* may be NULL */
	unsigned workers;
	uint32_t vrf_serial;

	/* for each counter, its references, or the next index in its free list */
	uint32_t *counter_refs;
	struct counter_range counter_ranges[2];

	struct index groups;
	struct index next_hops; /* the recursive next hops */
	/*
	 * The path graph's work lists; see paths/graph.h. `uncopied` is for paths/policy_handle.h.
	 */
	LIST_HEAD(path_nodes, path_node)
	due, held, resolve_again, nested, awaiting_memory, uncopied;
	TAILQ_HEAD(, status_reporter) unreported;
	bool resolve_again_is_due;
	bool nested_are_due;
	uint32_t searches;
	uint32_t turns;         /* counts propagations, and the releases of held nodes in them */
	uint32_t first_release; /* the turn of this propagation's first release, or 0 */

	bool device_is_down[MAX_DEVICES];
	LIST_HEAD(, link) links;
	TAILQ_HEAD(, link) unannounced;
	TAILQ_HEAD(, neighbor)
	neighbors, unconfirmed; /* the dynamic neighbors, and those that never answered */
	size_t neighbor_count;
	size_t unconfirmed_count;
	size_t learned_count;                    /* of the neighbors that no route or SID names */
	TAILQ_HEAD(bridge_list, bridge) bridges; /* those that have learned MACs */
	struct probe_sessions *sessions;         /* NULL while there are none */

	struct lpm_blocks blocks;
};

/*
 * Allocates whole cache lines, which leaves the low bits of the address free for a fib_entry's
 * kind.
 */
static inline void *fib_alloc_lines(struct fib *fib, size_t size)
{
	return pool_alloc(fib->pool, round_up(size, POOL_LINE));
}

static inline char *fib_copy_text(struct fib *fib, const char *text)
{
	char *copy = pool_alloc(fib->pool, strlen(text) + 1);

	return copy ? strcpy(copy, text) : NULL;
}
