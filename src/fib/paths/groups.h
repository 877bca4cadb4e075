/*
 * Groups of paths, for ECMP, backups and fallback routes. Equal groups are shared. When a path
 * fails, only the buckets of its groups change.
 */
#pragma once

#include "graph.h"

#define GROUP_MAX_PATHS (2 * MAX_PATHS)

enum group_role {
	GROUP_WEIGHTED,   /* the primaries share the flows; the backups do if no primary is up */
	GROUP_RANKED,     /* the first usable path takes all flows */
	GROUP_CANDIDATES, /* the first path that is up takes them, or else the first pending one */
	GROUP_RECURSIVE,  /* see recursion.h */
};

struct group_plan {
	uint8_t role;
	uint8_t stage;
	uint8_t primary_count;
	uint8_t count;
	lpm_slot
		/* where packets go while all paths are unresolved, or no candidate is valid */
		unresolved;
	struct group_path {
		lpm_slot entry;
		uint32_t weight;
	} paths[GROUP_MAX_PATHS];
};

struct group {
	struct path_node node;
	struct index_node entry;
	struct fib_group *shared;
	const struct group_plan *plan; /* cut short after its last path */
	struct edge *edges;
	uint64_t in_use; /* a bit for each path */
	unsigned users;
	bool recurses; /* it is, or leads straight to, a recursive next hop */
	bool has_link; /* it leads straight to a FIB_LINK */
};

/* The group behind a FIB entry, or NULL for another kind of entry. */
static inline struct group *group_of(fib_entry entry)
{
	return fib_kind(entry) == FIB_GROUP ? (struct group *)path_node_of(entry) : NULL;
}

/* Finds or makes a group, whose paths must outlive it. Returns 0 if there is no memory. */
fib_entry group_take(struct fib *fib, const struct group_plan *plan);
/* Drops a reference to a group. Does nothing for another kind of entry. */
void group_release(struct fib *fib, fib_entry entry);

/*
 * Allocates the workers' side of a group, with all buckets on `unresolved`. NULL if there is no
 * memory.
 */
struct fib_group *group_alloc_shared(struct fib *fib, struct group *group, unsigned buckets,
				     unsigned count, fib_entry unresolved);

/* Which of a prefix's routes, the best first, is in force; `count` if all are unresolved. */
unsigned group_pick_ranked(const enum health *healths, unsigned count);
