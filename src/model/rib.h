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
	RANK_MARK,
};

/* Which of the routes that Linux makes for an address a mirrored route is. */
enum route_role {
	ROUTE_PLAIN,
	ROUTE_CONNECTED, /* to the address's subnet */
	ROUTE_LOCAL,
	ROUTE_ANYCAST,
};

struct offer {
	LIST_ENTRY(offer) peers;
	struct prefix *at;
	struct object *by; /* for a route, its target */
	uint8_t rank;
	uint8_t distance;
	uint8_t role;        /* of a route: an enum route_role */
	bool is_passing : 1; /* a route that the next reload undoes */
	bool is_new : 1;     /* a route that the commit under way has added */
	bool replaces : 1;   /* and that in place of another */
	uint32_t metric;
};

struct route {
	struct offer offer;
	struct owner *owner;
	TAILQ_ENTRY(route) owned;
};

/* An offer that is part of a value. */
struct held_offer {
	struct offer offer;
	struct held_offer *next;
	struct csid_sid structure[]; /* one, with the two ranks of structures */
};

struct prefix {
	RB_ENTRY(prefix) link;
	struct ip_prefix key;
	bool is_changed;
	uint32_t compiled; /* for whoever builds tables, during a commit */
	LIST_HEAD(, offer) offers;
	struct table *table;
	struct prefix *next_changed;
};

/* For one address family. All zeros is an empty one. */
struct table {
	RB_HEAD(prefix_tree, prefix) tree;
	size_t count;
	size_t changed_count;
	void *compiled; /* NULL if no lookup table follows it */
};

/* The prefixes whose offers a commit has changed, in that order. */
struct changed_prefixes {
	struct prefix *first;
	struct prefix *last;
};

/* These return NULL if there is none. */
struct prefix *table_find(const struct table *table, const struct ip_prefix *key);
/* The first that does not come before `key`, and the one after `prefix`. */
struct prefix *table_from(const struct table *table, const struct ip_prefix *key);
struct prefix *table_next(const struct prefix *prefix);
/* The longest that covers all of `key`, and the next longest after `prefix`. */
struct prefix *table_cover(const struct table *table, const struct ip_prefix *key);
struct prefix *table_next_cover(const struct prefix *prefix);

/* Starts `count` searches side by side, so that their cache misses overlap, and finds nothing. */
#define TABLE_WARMED 16
void table_warm(const struct table *const *tables, const struct ip_prefix *const *keys,
		size_t count);

/* Finds or adds it. NULL if there is no memory. */
struct prefix *table_add(struct table *table, const struct ip_prefix *key, struct pool *pool,
			 struct changed_prefixes *changed);
void table_mark(struct prefix *prefix, struct changed_prefixes *changed);
/* Ends a commit for the first of `changed`, and frees it if nothing is offered for it. */
void table_settle_first(struct changed_prefixes *changed, struct pool *pool);

/* The offer has its prefix set. Neither allocates. */
void offer_link(struct offer *offer, struct changed_prefixes *changed);
void offer_unlink(struct offer *offer, struct changed_prefixes *changed);
/* The first of that rank, or NULL. `prefix` may be NULL too. */
struct offer *offer_of_rank(const struct prefix *prefix, enum rank rank);

static inline const struct route *route_of(const struct offer *offer)
{
	return offer && offer->rank == RANK_ROUTE ? (const struct route *)offer : NULL;
}

static inline const struct csid_sid *structure_of(const struct offer *offer)
{
	return offer ? ((const struct held_offer *)offer)->structure : NULL;
}

/* Whether a route is the kernel's own for one of the node's addresses. */
static inline bool route_is_address(const struct offer *route)
{
	return route->role == ROUTE_LOCAL || route->role == ROUTE_ANYCAST;
}

/* Whether a host prefix is one of the node's addresses. `prefix` may be NULL. */
static inline bool prefix_is_address(const struct prefix *prefix)
{
	const struct offer *route = offer_of_rank(prefix, RANK_ROUTE);

	return offer_of_rank(prefix, RANK_LOCAL) || (route && route->role == ROUTE_LOCAL);
}
