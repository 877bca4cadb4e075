/* Prefixes in their order, each with what the model's objects offer for it, the best first. */
#pragma once

#include <bsd/sys/tree.h>

#include "base/address.h"
#include "base/pool.h"
#include "object.h"

enum rank {
	/* In the table of a VRF. */
	RANK_SID,
	RANK_LOCAL,
	RANK_ROUTE,
	RANK_CONNECTED,
	RANK_LOCAL_CSID,
	RANK_BROADCAST,
	RANK_ANYCAST,
	RANK_UNKNOWN_FUNCTION,
	/* In the tables of structures. */
	RANK_OWN_STRUCTURE,
	RANK_STRUCTURE,
	/* Only says that the object has to do with the prefix. */
	RANK_DEPENDENCY,
};

/* Which of the routes that Linux makes for an address a mirrored route is. */
enum route_role {
	ROUTE_PLAIN,
	ROUTE_CONNECTED, /* to the address's subnet */
	ROUTE_LOCAL,
	ROUTE_ANYCAST,
};

struct rib_entry {
	LIST_ENTRY(rib_entry) peers;
	struct rib_prefix *at;
	struct object *object; /* for a route, its target */
	uint8_t rank;
	uint8_t distance;
	uint8_t role;          /* of a route: an enum route_role */
	bool is_temporary : 1; /* a route that the next reload undoes */
	bool is_new : 1;       /* a route that the commit under way has added */
	bool replaces : 1;     /* and that in place of another */
	uint32_t metric;
};

struct route {
	struct rib_entry rib_entry;
	struct owner *owner;
	TAILQ_ENTRY(route) owned;
};

/* An offer that is part of a value. */
struct value_rib_entry {
	struct rib_entry rib_entry;
	struct value_rib_entry *next;
	struct csid_sid structure[]; /* one, with the two ranks of structures */
};

struct rib_prefix {
	RB_ENTRY(rib_prefix) link;
	struct ip_prefix key;
	bool is_changed;
	uint32_t compiled; /* for whoever builds tables, during a commit */
	LIST_HEAD(, rib_entry) entries;
	struct rib *rib;
	struct rib_prefix *next_changed;
};

/* For one address family. All zeros is an empty one. */
struct rib {
	RB_HEAD(prefix_tree, rib_prefix) tree;
	size_t count;
	size_t changed_count;
	void *compiled; /* NULL if no lookup table follows it */
};

/* The prefixes whose offers a commit has changed, in that order. */
struct changed_prefixes {
	struct rib_prefix *first;
	struct rib_prefix *last;
};

/* These return NULL if there is none. */
struct rib_prefix *rib_find(const struct rib *rib, const struct ip_prefix *key);
/* The first that does not come before `key`, and the one after `prefix`. */
struct rib_prefix *rib_from(const struct rib *rib, const struct ip_prefix *key);
struct rib_prefix *rib_next(const struct rib_prefix *prefix);
/* The longest that covers all of `key`, and the next longest after `prefix`. */
struct rib_prefix *rib_cover(const struct rib *rib, const struct ip_prefix *key);
struct rib_prefix *rib_next_cover(const struct rib_prefix *prefix);

/* Starts `count` searches side by side, so that their cache misses overlap, and finds nothing. */
#define RIB_PREFETCH_BATCH 16
void rib_prefetch(const struct rib *const *tables, const struct ip_prefix *const *keys,
		  size_t count);

/* Finds or adds it. NULL if there is no memory. */
struct rib_prefix *rib_add(struct rib *rib, const struct ip_prefix *key, struct pool *pool,
			   struct changed_prefixes *changed);
void rib_mark_changed(struct rib_prefix *prefix, struct changed_prefixes *changed);
/* Ends a commit for the first of `changed`, and frees it if nothing is offered for it. */
void rib_finish_first(struct changed_prefixes *changed, struct pool *pool);

/* The offer has its prefix set. Neither allocates. */
void rib_link(struct rib_entry *rib_entry, struct changed_prefixes *changed);
void rib_unlink(struct rib_entry *rib_entry, struct changed_prefixes *changed);
/* The first of that rank, or NULL. `prefix` may be NULL too. */
struct rib_entry *rib_entry_of_rank(const struct rib_prefix *prefix, enum rank rank);

static inline const struct route *route_of(const struct rib_entry *rib_entry)
{
	return rib_entry && rib_entry->rank == RANK_ROUTE ? (const struct route *)rib_entry : NULL;
}

static inline const struct csid_sid *structure_of(const struct rib_entry *rib_entry)
{
	return rib_entry ? ((const struct value_rib_entry *)rib_entry)->structure : NULL;
}

/* Whether a route is the kernel's own for one of the node's addresses. */
static inline bool route_is_address(const struct rib_entry *route)
{
	return route->role == ROUTE_LOCAL || route->role == ROUTE_ANYCAST;
}

/* Whether a host prefix is one of the node's addresses. `prefix` may be NULL. */
static inline bool prefix_is_address(const struct rib_prefix *prefix)
{
	const struct rib_entry *route = rib_entry_of_rank(prefix, RANK_ROUTE);

	return rib_entry_of_rank(prefix, RANK_LOCAL) || (route && route->role == ROUTE_LOCAL);
}
