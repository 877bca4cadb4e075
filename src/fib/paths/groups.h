/* Groups of paths. Equal ones are shared. A path that dies changes its groups' buckets and no
 * route. */
#pragma once

#include "graph.h"

#define GROUP_MAX_PATHS (2 * MAX_PATHS)

enum group_role {
	GROUP_WEIGHTED,   /* the primaries share the flows, and while none is up the rest do */
	GROUP_RANKED,     /* the first that can be used takes them all */
	GROUP_CANDIDATES, /* the first that is up does, or else the first that is pending */
	GROUP_RECURSIVE,  /* see recursion.h */
};

struct group_plan {
	uint8_t role;
	uint8_t stage;
	uint8_t primary_count;
	uint8_t count;
	lpm_slot
		unresolved; /* where packets go while all its paths are, or no candidate is valid */
	struct group_path {
		lpm_slot entry;
		uint32_t weight;
	} paths[GROUP_MAX_PATHS];
};

struct group {
	struct path_node node;
	struct index_node entry;
	struct fib_group *shared;
	const struct group_plan *plan; /* only as long as its paths */
	struct edge *edges;
	uint64_t in_use; /* a bit for each path */
	unsigned users;
	bool recurses; /* it is, or leads straight to, a recursive next hop */
	bool has_link; /* it leads straight to a FIB_LINK */
};

/* NULL for any other entry. */
static inline struct group *group_of(fib_entry entry)
{
	return fib_kind(entry) == FIB_GROUP ? (struct group *)path_node_of(entry) : NULL;
}

/* The paths must outlive it. Returns 0 if there is no memory. */
fib_entry group_take(struct fib *fib, const struct group_plan *plan);
/* Does nothing for any other entry. */
void group_release(struct fib *fib, fib_entry entry);

/* With every bucket on the word after those of its `count` paths. NULL if there is no memory. */
struct fib_group *group_alloc_shared(struct fib *fib, struct group *group, unsigned buckets,
				     unsigned count, fib_entry unresolved);

/* Which of a prefix's routes, the best first, is in force; `count` if all are unresolved. */
unsigned group_pick_ranked(const enum health *healths, unsigned count);
