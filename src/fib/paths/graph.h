/*
 * Who depends on whom among links, neighbors, groups, recursive next hops and segment lists. When
 * one changes, those that lead to it are evaluated again, and no route is written. Nothing here
 * allocates.
 */
#pragma once

#include "fib/writer.h"

#define MAX_PATH_DEPTH (MAX_RECURSION + 2 * FIB_MAX_NESTING)

enum health {
	HEALTH_UNRESOLVED, /* as if the route were not there */
	HEALTH_DOWN,
	HEALTH_DISCARDS, /* from here on, a route keeps those of greater distance out */
	HEALTH_PENDING,  /* its neighbor has yet to answer */
	HEALTH_UP,
};

/* The depth grows round a loop, which so cannot keep itself up. */
struct condition {
	uint8_t health;
	uint8_t depth;
	/*
	 * 1 for an entry that discards whenever it cannot forward, one more for each recursive next
	 * hop on the way to such an entry, and 0 if there is none. It does not change with any
	 * health.
	 */
	uint8_t to_discard;
};

static inline bool condition_forwards(struct condition condition)
{
	return condition.health >= HEALTH_PENDING;
}

static inline bool condition_is_better(struct condition a, struct condition b)
{
	return a.health > b.health || (a.health == b.health && a.depth < b.depth);
}

struct path_node {
	void (*evaluate)(struct fib *fib, struct path_node *node);
	LIST_HEAD(, edge) dependants;
	LIST_ENTRY(path_node) due;   /* now, or among the held */
	LIST_ENTRY(path_node) retry; /* in one of the other lists of nodes */
	struct condition condition;
	bool is_due;
	bool is_in_retry_list;
	bool is_next_hop; /* a recursive one */
	bool looks_up;    /* that, or a segment list */
	bool is_held;
	uint8_t rises;  /* in `turn` */
	uint8_t pushes; /* these two for the search for loops */
	uint32_t searched;
	uint32_t turn;
	uint32_t given_up; /* in the settling with that first release */
};

/* All zeros is one that leads nowhere. */
struct edge {
	LIST_ENTRY(edge) peers;
	struct path_node *dependant;
};

/* A dependence on whichever route matches an address. Likewise. */
struct tracker {
	struct index_node entry;
	struct {
		uint8_t address[16];
		struct tracker *self;
	} key;
	struct index *index;
	struct path_node *dependant;
};

/* What a segment list or a recursive next hop looks up. */
struct lookup {
	const struct lpm *table;
	const uint8_t *address;
	unsigned least_match;
};

/* A VRF, with the watches on its tables. */
struct writer_vrf {
	struct fib_vrf vrf;
	struct index trackers[IP_FAMILIES];
	const struct ip_addr *next_source[IP_FAMILIES];
	const struct fib_interface *next_port;
	struct fib_vrf **previous;
};

/* NULL for an entry whose condition never changes. */
struct path_node *path_node_of(fib_entry entry);
struct condition condition_of(fib_entry entry);
/* That of something which leads to `entry` through one more header or recursion. */
struct condition condition_behind(fib_entry entry);

/* Tells the dependants if the condition is new, or with `anyway`. */
void path_report(struct fib *fib, struct path_node *node, struct condition condition);
void path_schedule(struct fib *fib, struct path_node *node);
void path_schedule_dependants(struct fib *fib, const struct path_node *node);
/*
 * An entangled node depends on more than its edges say, and is evaluated whenever any recursive
 * next hop is. A nested one is evaluated after any change of a condition or a watched route. A
 * starved one lacked memory, and tries again at each tick. NULL is for none of these.
 */
void path_set_retry_list(struct path_node *node, struct path_nodes *list);
/* Before it is freed. It has no dependants left. */
void path_forget(struct path_node *node);

/* Each first takes back what was there. An entry of 0 or a NULL VRF leaves it at that. */
void edge_point(struct edge *edge, struct path_node *dependant, fib_entry entry);
void edge_point_at(struct edge *edge, struct path_node *dependant, struct path_node *node);
void tracker_set(struct tracker *tracker, struct path_node *dependant, const struct fib_vrf *vrf,
		 const struct ip_addr *address);
/* After the route for `prefix` has changed. */
void trackers_notify(struct fib *fib, const struct fib_vrf *vrf, const struct ip_prefix *prefix);

/* Evaluates up to `most` nodes, the latest scheduled first. Returns whether more are due. */
bool paths_propagate(struct fib *fib, unsigned most);
void paths_retry_allocations(struct fib *fib);
