/*
 * The RIB: an ordered table of prefixes, each with all the entries that objects and routes have for
 * it, best first. The FIB is compiled from the best entries. The model uses the same table to find
 * SID structures, and the objects that depend on a prefix.
 */
#pragma once

#include <bsd/sys/tree.h>

#include "base/address.h"
#include "base/pool.h"
#include "object.h"

/* What an entry stands for. Among the entries of one prefix, the lowest rank wins. */
enum rank {
	/* In the RIB of a VRF. */
	RANK_SID,
	RANK_LOCAL,
	RANK_ROUTE,
	RANK_CONNECTED,
	RANK_LOCAL_CSID,
	RANK_BROADCAST,
	RANK_ANYCAST,
	RANK_ENTROPY_SOURCE,
	RANK_UNKNOWN_FUNCTION,
	/* In the RIBs of SID structures. */
	RANK_OWN_STRUCTURE,
	RANK_STRUCTURE,
	/* The entry only records that its object is concerned with the prefix. */
	RANK_DEPENDENCY,
};

/* Linux makes several routes for each address. This tells which of them a mirrored route is. */
enum route_role {
	ROUTE_PLAIN,
	ROUTE_CONNECTED, /* to the address's subnet */
	ROUTE_LOCAL,
	ROUTE_ANYCAST,
};

struct rib_entry {
	LIST_ENTRY(rib_entry) peers;
	struct rib_prefix *at;
	struct object *object; /* for a route, its next-hop group */
	uint8_t rank;
	uint8_t distance;
	uint8_t role;          /* of a route: an enum route_role */
	bool is_temporary : 1; /* added by `route`, and removed by the next reload */
	bool is_new : 1;       /* a route that the commit under way has added */
	bool replaces : 1;     /* a new route that takes the place of another */
	uint32_t metric;
};

struct route {
	struct rib_entry rib_entry;
	struct owner *owner;
	TAILQ_ENTRY(route) owned;
};

/* An entry that an object's value has added, as opposed to a route. */
struct value_rib_entry {
	struct rib_entry rib_entry;
	struct value_rib_entry *next;
	struct csid_sid structure[]; /* one with the ranks of structures, and else none */
};

struct rib_prefix {
	RB_ENTRY(rib_prefix) link;
	struct ip_prefix key;
	bool is_changed;
	uint32_t compiled; /* the FIB's entry, during a commit */
	LIST_HEAD(, rib_entry) entries;
	struct rib *rib;
	struct rib_prefix *next_changed;
};

/* The RIB of one address family. It is empty if it is all zeros. */
struct rib {
	RB_HEAD(prefix_tree, rib_prefix) tree;
	size_t count;
	size_t changed_count;
	void *compiled; /* the struct lpm that is compiled from it, or NULL */
};

/* The prefixes whose entries a commit has changed, in the order of the changes. */
struct changed_prefixes {
	struct rib_prefix *first;
	struct rib_prefix *last;
};

/* Finds exactly this prefix. Like the next four functions, it returns NULL if there is none. */
struct rib_prefix *rib_find(const struct rib *rib, const struct ip_prefix *key);
/* Iterate in order, starting at the first prefix that does not come before `key`. */
struct rib_prefix *rib_from(const struct rib *rib, const struct ip_prefix *key);
struct rib_prefix *rib_next(const struct rib_prefix *prefix);
/* Iterate over the prefixes that cover all of `key`, the longest first. */
struct rib_prefix *rib_cover(const struct rib *rib, const struct ip_prefix *key);
struct rib_prefix *rib_next_cover(const struct rib_prefix *prefix);

/* Loads the paths to `count` keys into the cache side by side, so that their misses overlap. */
#define RIB_PREFETCH_BATCH 16
void rib_prefetch(const struct rib *const *tables, const struct ip_prefix *const *keys,
		  size_t count);

/* Finds or adds a prefix. Returns NULL if there is no memory. */
struct rib_prefix *rib_add(struct rib *rib, const struct ip_prefix *key, struct pool *pool,
			   struct changed_prefixes *changed);
void rib_mark_changed(struct rib_prefix *prefix, struct changed_prefixes *changed);
/* Takes the first prefix off `changed`, and frees it if it has no entries left. */
void rib_finish_first(struct changed_prefixes *changed, struct pool *pool);

/* Add an entry to its prefix, which must be set, or remove it. Neither allocates. */
void rib_link(struct rib_entry *rib_entry, struct changed_prefixes *changed);
void rib_unlink(struct rib_entry *rib_entry, struct changed_prefixes *changed);
/* The prefix's first entry of that rank, or NULL. `prefix` may be NULL. */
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
