/*
 * The path graph tells paths when something that they depend on fails or recovers, so that a
 * failover writes no route. It is the equivalent of the back-walk in VPP's FIB.
 *
 * A node is a link, a neighbor, a group, a recursive next hop, a segment list, a probe session or a
 * policy handle. Each has a condition, which is mainly its health. An edge says that one node
 * depends on another. A tracker says that a node depends on whichever route matches an address.
 *
 * When a node's condition changes, path_report() schedules its dependants, and paths_propagate()
 * calls their evaluate() until none is due. A group that is evaluated rewrites its buckets, which
 * moves the traffic. Nothing here allocates memory, so a failover cannot fail.
 *
 * Routes can form loops, which must not keep themselves up or oscillate. A condition has a depth
 * that grows at each recursion or pushed header, and a path that is too deep is down. A node whose
 * condition keeps rising in one propagation is held, and may then only fall.
 */
#pragma once

#include "fib/writer.h"

#define MAX_PATH_DEPTH (MAX_RECURSION + 2 * FIB_MAX_NESTING)

enum health {
	HEALTH_UNRESOLVED, /* lookups go on as if the route were not there */
	HEALTH_DOWN,
	HEALTH_DISCARDS, /* at this health or better, a route hides those of greater distance */
	HEALTH_PENDING,  /* its neighbor has yet to answer */
	HEALTH_UP,
};

/* What a node tells its dependants. `depth` counts the recursions and headers behind it. */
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
	LIST_ENTRY(path_node) due;   /* in the FIB's `due` or `held` list */
	LIST_ENTRY(path_node) retry; /* see path_set_retry_list() */
	struct condition condition;
	bool is_due;
	bool is_in_retry_list;
	bool is_next_hop; /* it is a recursive next hop */
	bool looks_up;    /* it is a recursive next hop or a segment list */
	bool is_held;
	uint8_t rises;  /* how often the condition has improved in `turn` */
	uint8_t pushes; /* this and `searched` are for loops.c */
	uint32_t searched;
	uint32_t turn;
	uint32_t given_up; /* the `first_release` of the propagation that gave up on it */
};

/* A dependence on another node. It leads nowhere if it is all zeros. */
struct edge {
	LIST_ENTRY(edge) peers;
	struct path_node *dependant;
};

/* A dependence on whichever route matches an address. It is inactive if it is all zeros. */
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

/* A VRF with the control thread's own data, such as the trackers on its tables. */
struct writer_vrf {
	struct fib_vrf vrf;
	struct index trackers[IP_FAMILIES];
	const struct ip_addr *next_source[IP_FAMILIES];
	const struct fib_interface *next_port;
	struct fib_vrf **previous;
};

/* The node behind a FIB entry, or NULL if the entry's condition never changes. */
struct path_node *path_node_of(fib_entry entry);
struct condition condition_of(fib_entry entry);
/* The condition of a node that leads to `entry` through one more header or recursion. */
struct condition condition_behind(fib_entry entry);

/* Sets a node's condition, and schedules its dependants if that has changed. */
void path_report(struct fib *fib, struct path_node *node, struct condition condition);
void path_schedule(struct fib *fib, struct path_node *node);
void path_schedule_dependants(struct fib *fib, const struct path_node *node);
/*
 * Puts a node on a list for dependences that edges cannot express, or with NULL takes it off.
 * - `resolve_again`: its lookup passed over unresolved routes. It is evaluated when the resolution
 *   of any recursive next hop or policy changes.
 * - `nested`: it is evaluated after any change of a condition or of a tracked route.
 * - `awaiting_memory`: it ran out of memory, and tries again at each tick.
 */
void path_set_retry_list(struct path_node *node, struct path_nodes *list);
/* Takes a node off all lists before it is freed. It must have no dependants left. */
void path_forget(struct path_node *node);

/* Point an edge or a tracker at something new. An entry of 0, or NULL, only detaches it. */
void edge_point(struct edge *edge, struct path_node *dependant, fib_entry entry);
void edge_point_at(struct edge *edge, struct path_node *dependant, struct path_node *node);
void tracker_set(struct tracker *tracker, struct path_node *dependant, const struct fib_vrf *vrf,
		 const struct ip_addr *address);
/* Schedules the nodes that track an address inside `prefix`, whose route has changed. */
void trackers_notify(struct fib *fib, const struct fib_vrf *vrf, const struct ip_prefix *prefix);

/* Evaluates up to `most` nodes, the latest scheduled first. Returns whether more are due. */
bool paths_propagate(struct fib *fib, unsigned most);
void paths_retry_allocations(struct fib *fib);
