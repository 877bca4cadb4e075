/* What only the thread that writes the tables needs. */
#pragma once

#include "base/index.h"
#include "tables.h"

/* Counters are handed out from a range, and used again after a grace period. */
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

	uint32_t *counter_refs; /* for each, its users or else the next in its list */
	struct counter_range counter_ranges[2];

	struct index groups;
	struct index next_hops; /* the recursive ones */
	LIST_HEAD(path_nodes, path_node)
	due, held, resolve_again, nested, awaiting_memory, uncopied;
	TAILQ_HEAD(, status_reporter) unreported;
	bool resolve_again_is_due;
	bool nested_are_due;
	uint32_t searches;
	uint32_t turns; /* each settling is one, and so is each release of a held node in it */
	uint32_t first_release; /* that turn of this settling; or 0 */

	bool device_is_down[MAX_DEVICES];
	LIST_HEAD(, link) links;
	TAILQ_HEAD(, link) unannounced;
	TAILQ_HEAD(, neighbor)
	neighbors, unconfirmed; /* all but the static; those that never answered */
	size_t neighbor_count;
	size_t unconfirmed_count;
	size_t learned_count; /* those that nothing pins */
	LIST_HEAD(, bridge) bridges;
	struct probe_sessions *sessions; /* NULL while there are none */

	struct lpm_blocks blocks;
};

/* For what an entry points to. */
static inline void *fib_alloc_lines(struct fib *fib, size_t size)
{
	return pool_alloc(fib->pool, round_up(size, POOL_LINE));
}

static inline char *fib_copy_text(struct fib *fib, const char *text)
{
	char *copy = pool_alloc(fib->pool, strlen(text) + 1);

	return copy ? strcpy(copy, text) : NULL;
}
