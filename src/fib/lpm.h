/*
 * Longest-prefix match on keys of up to 128 bits, for one writer and any number of readers.
 *
 * The table is a multibit trie with path compression. A node first compares the key with its whole
 * prefix, so it can skip any run of bits that its routes share. A key that differs takes the node's
 * `miss`. Otherwise the next `stride` bits index its slots. Each node chooses its own stride, by
 * how dense its routes are. Shorter routes are copied down into the slots that they cover, so every
 * slot holds a final answer or a child, and a lookup never backtracks.
 *
 * Two things save cache misses. The 16 bits after a Locator-Block are always one node, so a CSID
 * costs one load. A small IPv4 subtree also has a leaf, which answers from one cache line.
 *
 * A slot has four bytes, since the tables lie in the lowest 4 GiB of addresses. The writer changes
 * a slot in one store, or builds a new node and then swaps it in. It retires old nodes to the pool,
 * which frees them after an RCU grace period. Readers therefore take no lock.
 *
 * Adding a route has two steps, so that a transaction can fail before anything is visible:
 * lpm_reserve() may need memory, and lpm_set() cannot fail.
 */
#pragma once

#include "base/basics.h"
#include "base/pool.h"
#include "base/yield.h"
#include "csid/bits.h"

/* A route's value is even, and above LPM_RESERVED. An odd value points to a node. */
typedef uintptr_t lpm_value;
typedef uint32_t lpm_slot;
#define LPM_NODE 1U
#define LPM_LEAF 2U     /* with LPM_NODE: the value points to a leaf */
#define LPM_RESERVED 2U /* the value of a reserved route, which lookups do not find */

#define LPM_MAX_BLOCKS 64

struct lpm_node {
	uint8_t prefix[16];
	lpm_slot miss; /* for a key outside the prefix */
	uint32_t index_mask;
	uint8_t len;
	uint8_t stride;
	uint8_t index_byte;
	uint8_t index_shift;
	uint32_t own_routes; /* the list of the node's routes, which only the writer reads */
	lpm_slot slots[];
};

/*
 * Up to six IPv4 routes in one cache line, the longest first. A slot points to it in place of the
 * subtree that has those routes, which would cost a cache line for each level. The lanes after the
 * last route match any key.
 */
#define LPM_LEAF_ROUTES 6
struct lpm_leaf {
	uint32_t prefixes[LPM_LEAF_ROUTES];
	lpm_slot values[LPM_LEAF_ROUTES + 1];
	uint8_t shifts[LPM_LEAF_ROUTES + 2]; /* the bits after each prefix */
	lpm_slot subtree;
};

struct lpm_route {
	u128 addr;
	lpm_value value;
	uint8_t len;
};

/*
 * The prefixes after which the next 16 bits are always one node: Locator-Blocks, and the node's own
 * locators.
 */
struct lpm_blocks {
	size_t count;
	struct lpm_route items[LPM_MAX_BLOCKS];
};

struct lpm {
	lpm_slot root;
	lpm_slot none; /* the answer where no route matches */
	struct pool *pool;
	const struct lpm_blocks *blocks; /* may be NULL */
	bool has_leaves;                 /* whether to make leaves; only for keys of 32 bits */
	/* for pauses in long work; NULL if the work done in a pause may change this table */
	struct yield_hook *yield;
};

/* The first N bits set, as bytes. */
extern uint8_t lpm_masks[129][16];

void lpm_init(struct lpm *lpm, struct pool *pool, lpm_value none);
/* Removes every route. Like all functions here, it retires the old nodes to the pool. */
void lpm_clear(struct lpm *lpm);

/*
 * Makes room for a route, so that lpm_set() cannot fail. Returns false if there is no memory. No
 * lookup changes.
 */
bool lpm_reserve(struct lpm *lpm, u128 addr, unsigned len);
/*
 * Replaces all routes. They must be distinct, and sorted by address and then length. Returns false,
 * and changes nothing, if there is no memory.
 */
bool lpm_build(struct lpm *lpm, const struct lpm_route *routes, size_t count);

/*
 * Sets a route that exists or is reserved, or with the value 0 deletes it. Returns the old value,
 * or 0.
 */
lpm_value lpm_set(struct lpm *lpm, u128 addr, unsigned len, lpm_value value);

/*
 * Loads the nodes on the way to several routes into the cache, side by side, before they are
 * changed.
 */
#define LPM_PREFETCH_BATCH 16
void lpm_prefetch(const struct lpm *const *tables, const u128 *addrs, size_t count);

/* The value of exactly this route, or 0. */
lpm_value lpm_get(const struct lpm *lpm, u128 addr, unsigned len);
size_t lpm_count(const struct lpm *lpm);

/*
 * Iterates by address and then length. Start with a `route` whose value is 0. Returns false after
 * the last.
 */
bool lpm_next(const struct lpm *lpm, struct lpm_route *route);

/*
 * Finds the longest match that is shorter than `route->len`; start with 129. Readers may call it.
 */
bool lpm_next_match(const struct lpm *lpm, const uint8_t *key, struct lpm_route *route);

/*
 * Loads a slot. The reads that follow depend on its value, which orders them enough. An atomic load
 * would do, but gcc adds a needless move after one.
 */
ALWAYS_INLINE lpm_value lpm_load(const lpm_slot *slot)
{
#ifdef __SANITIZE_THREAD__
	return SHARED_LOAD(*slot);
#else
	return *(const volatile lpm_slot *)slot;
#endif
}

/* Converts between a pointer into the lowest 4 GiB and its four-byte form. */
ALWAYS_INLINE void *low_pointer(uint32_t address)
{
	return (void *)(uintptr_t)address;
}

ALWAYS_INLINE uint32_t low_address(const void *pointer)
{
	return (uintptr_t)pointer;
}

ALWAYS_INLINE bool lpm_is_leaf(lpm_value value)
{
	return (value & (LPM_NODE | LPM_LEAF)) == (LPM_NODE | LPM_LEAF);
}

ALWAYS_INLINE struct lpm_leaf *lpm_leaf_of(lpm_value value)
{
	return (struct lpm_leaf *)(value - LPM_NODE - LPM_LEAF);
}

ALWAYS_INLINE struct lpm_node *lpm_node_of(lpm_value value)
{
	return (struct lpm_node *)(value - LPM_NODE);
}

ALWAYS_INLINE uint32_t lpm_window(const uint8_t *key, unsigned byte)
{
	uint32_t window;

	memcpy(&window, key + byte, sizeof(window));
	return be32toh(window);
}

ALWAYS_INLINE uint32_t lpm_index(const struct lpm_node *node, const uint8_t *key)
{
	return lpm_window(key, node->index_byte) >> node->index_shift & node->index_mask;
}

ALWAYS_INLINE lpm_value lpm_step(const struct lpm_node *node, const uint8_t *key)
{
	uint64_t have[2], want[2], mask[2];

	memcpy(have, key, sizeof(have));
	memcpy(want, node->prefix, sizeof(want));
	memcpy(mask, lpm_masks[node->len], sizeof(mask));
	if (((have[0] ^ want[0]) & mask[0]) | ((have[1] ^ want[1]) & mask[1]))
		return lpm_load(&node->miss);
	return lpm_load(&node->slots[lpm_index(node, key)]);
}

ALWAYS_INLINE unsigned lpm_leaf_lane(const struct lpm_leaf *leaf, uint32_t key)
{
	unsigned lane = 0;

	while (lane < LPM_LEAF_ROUTES &&
	       (uint64_t)(leaf->prefixes[lane] ^ key) >> leaf->shifts[lane])
		lane++;
	return lane;
}

/* Finishes a lookup from a root or any other value. `key` must have 16 readable bytes. */
ALWAYS_INLINE lpm_value lpm_resolve(lpm_value value, const uint8_t *key)
{
	while (value & LPM_NODE) {
		const struct lpm_leaf *leaf = lpm_leaf_of(value);

		if (value & LPM_LEAF)
			return lpm_load(&leaf->values[lpm_leaf_lane(leaf, lpm_window(key, 0))]);
		value = lpm_step(lpm_node_of(value), key);
	}
	return value;
}

ALWAYS_INLINE lpm_value lpm_lookup(const struct lpm *lpm, const uint8_t *key)
{
	return lpm_resolve(lpm_load(&lpm->root), key);
}
