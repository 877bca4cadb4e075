/*
 * Longest-prefix match on keys of up to 128 bits, for one writer and any number of readers.
 *
 * A node compares the key with its whole prefix, so it can skip any run of bits, and then uses
 * the next `stride` bits as an index. Every slot holds a final answer or a child.
 */
#pragma once

#include "base/basics.h"
#include "base/pace.h"
#include "base/pool.h"
#include "csid/bits.h"

/*
 * Values are even, and above LPM_RESERVED. An odd one points to a node. The pool is a low one, so a
 * slot holds a pointer in four bytes.
 */
typedef uintptr_t lpm_value;
typedef uint32_t lpm_slot;
#define LPM_NODE 1U
#define LPM_DIGEST 2U   /* with LPM_NODE: it points to a digest of that node */
#define LPM_RESERVED 2U /* a route that has its place, and that no lookup finds yet */

#define LPM_MAX_BLOCKS 64

struct lpm_node {
	uint8_t prefix[16];
	lpm_slot miss; /* for a key outside the prefix */
	uint32_t index_mask;
	uint8_t len;
	uint8_t stride;
	uint8_t index_byte;
	uint8_t index_shift;
	uint32_t books; /* the routes themselves, away from the lines that lookups read */
	lpm_slot slots[];
};

/*
 * A few IPv4 routes in one cache line, the longest first. It stands in a slot for the subtree that
 * has them, which would take a line for each route and level. The lanes after the routes match any
 * key.
 */
#define LPM_DIGESTED 6
struct lpm_digest {
	uint32_t prefixes[LPM_DIGESTED];
	lpm_slot values[LPM_DIGESTED + 1];
	uint8_t shifts[LPM_DIGESTED + 2]; /* the bits after each prefix */
	lpm_slot subtree;
};

struct lpm_route {
	u128 addr;
	lpm_value value;
	uint8_t len;
};

/* Locator-Blocks and own locators: the 16 bits after one are a single index, however few routes it
 * has. */
struct lpm_blocks {
	size_t count;
	struct lpm_route items[LPM_MAX_BLOCKS];
};

struct lpm {
	lpm_slot root;
	lpm_slot none; /* the answer where no route matches */
	struct pool *pool;
	const struct lpm_blocks *blocks; /* may be NULL */
	bool digests;                    /* for keys of 32 bits */
	struct pace *pace;               /* NULL for a table that a pause may change */
};

/* The first N bits set, as bytes. */
extern uint8_t lpm_masks[129][16];

void lpm_init(struct lpm *lpm, struct pool *pool, lpm_value none);
/* Old nodes are retired to the pool, here and below. */
void lpm_clear(struct lpm *lpm);

/*
 * These two alone need memory, and without it return false and change no answer. The first gives a
 * route its place. The second starts anew, from distinct routes sorted by address, then length.
 */
bool lpm_reserve(struct lpm *lpm, u128 addr, unsigned len);
bool lpm_build(struct lpm *lpm, const struct lpm_route *routes, size_t count);

/* Sets a route that has its place, or with value 0 deletes it. Returns the old value, or 0. */
lpm_value lpm_set(struct lpm *lpm, u128 addr, unsigned len, lpm_value value);

/* Descends for several routes side by side, so that their cache misses overlap. */
#define LPM_WARMED 16
void lpm_warm(const struct lpm *const *tables, const u128 *addrs, size_t count);

/* The value of exactly this route, or 0. */
lpm_value lpm_get(const struct lpm *lpm, u128 addr, unsigned len);
size_t lpm_count(const struct lpm *lpm);

/* Moves `route` on to the next by address, then length; to the first if its value is 0. */
bool lpm_next(const struct lpm *lpm, struct lpm_route *route);

/* The longest match that is shorter than `route->len`, which starts at 129. Readers may ask. */
bool lpm_next_match(const struct lpm *lpm, const uint8_t *key, struct lpm_route *route);

/*
 * What is read next depends on the value, which is all the order that it needs. gcc follows an
 * atomic load of four bytes with a move that does nothing.
 */
ALWAYS_INLINE lpm_value lpm_load(const lpm_slot *slot)
{
#ifdef __SANITIZE_THREAD__
	return SHARED_LOAD(*slot);
#else
	return *(const volatile lpm_slot *)slot;
#endif
}

ALWAYS_INLINE void *low_pointer(uint32_t address)
{
	return (void *)(uintptr_t)address;
}

ALWAYS_INLINE uint32_t low_address(const void *pointer)
{
	return (uintptr_t)pointer;
}

ALWAYS_INLINE bool lpm_is_digest(lpm_value value)
{
	return (value & (LPM_NODE | LPM_DIGEST)) == (LPM_NODE | LPM_DIGEST);
}

ALWAYS_INLINE struct lpm_digest *lpm_digest_of(lpm_value value)
{
	return (struct lpm_digest *)(value - LPM_NODE - LPM_DIGEST);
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

ALWAYS_INLINE unsigned lpm_digest_lane(const struct lpm_digest *digest, uint32_t key)
{
	unsigned lane = 0;

	while (lane < LPM_DIGESTED &&
	       (uint64_t)(digest->prefixes[lane] ^ key) >> digest->shifts[lane])
		lane++;
	return lane;
}

/* Goes on from a root, or from any value. `key` has 16 readable bytes. */
ALWAYS_INLINE lpm_value lpm_resolve(lpm_value value, const uint8_t *key)
{
	while (value & LPM_NODE) {
		const struct lpm_digest *digest = lpm_digest_of(value);

		if (value & LPM_DIGEST)
			return lpm_load(
				&digest->values[lpm_digest_lane(digest, lpm_window(key, 0))]);
		value = lpm_step(lpm_node_of(value), key);
	}
	return value;
}

ALWAYS_INLINE lpm_value lpm_lookup(const struct lpm *lpm, const uint8_t *key)
{
	return lpm_resolve(lpm_load(&lpm->root), key);
}
