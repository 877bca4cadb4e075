/*
 * A bridge's MAC table: a hash table with one writer, which workers read without locks. Nearly
 * every lookup touches one cache line.
 *
 * A slot is never given to another MAC, so a worker cannot read one MAC's key and another's path. A
 * removal only clears the path. When too many slots have keys, the writer builds a new table and
 * retires the old one.
 */
#pragma once

#include "base/address.h"
#include "csid/bits.h"
#include "lpm.h"

#define MAC_WAYS 4

/*
 * A slot's path is a fib_entry, or 0 for none. These two bits are free in the entries that it can
 * be.
 */
#define MAC_LEARNED 1U
#define MAC_STATIC 2U
#define MAC_FLAGS (MAC_LEARNED | MAC_STATIC)

/* Its slots are filled in order. A MAC that finds its bucket full goes to the next one. */
struct mac_bucket {
	uint64_t keys[MAC_WAYS];
	lpm_slot paths[MAC_WAYS];
	/*
	 * When a frame last came, as the low bits of the time in milliseconds. Workers write it
	 * too.
	 */
	uint32_t seen[MAC_WAYS];
};

/*
 * The address of 2^N buckets, plus N, so that one load has both. The buckets are followed by one
 * word for each slot: the address of the MAC's struct fib_given_mac, or 0.
 */
typedef uint32_t mac_buckets;

struct mac_table {
	mac_buckets buckets;
	uint64_t secret; /* keeps a customer from choosing MACs that collide */
	/* The rest is the writer's. */
	uint32_t keys;     /* slots that have a key */
	uint32_t count;    /* slots that have a path */
	uint32_t reserved; /* additions that cannot fail */
};

/* A slot, as the address of its path. */
typedef lpm_slot mac_slot;

/* The key of the MAC at `bytes`, of which eight must be readable. A key is never 0. */
ALWAYS_INLINE uint64_t mac_key_at(const void *bytes)
{
	uint64_t word;

	memcpy(&word, bytes, sizeof(word));
	return word | 0xffffULL << 48;
}

ALWAYS_INLINE uint64_t mac_key(const struct mac_addr *mac)
{
	uint8_t bytes[8] = {0};

	return mac_key_at(memcpy(bytes, mac, sizeof(*mac)));
}

ALWAYS_INLINE struct mac_bucket *mac_first_bucket(mac_buckets buckets)
{
	return low_pointer(buckets & -POOL_LINE);
}

ALWAYS_INLINE size_t mac_bucket_count(mac_buckets buckets)
{
	return (size_t)1 << buckets % POOL_LINE;
}

/* The bucket at which the search for a key starts. */
ALWAYS_INLINE struct mac_bucket *mac_home(mac_buckets buckets, uint64_t secret, uint64_t key)
{
	u128 product = (u128)key * secret;
	uint64_t hash = ((uint64_t)(product >> 64) ^ (uint64_t)product) * 0x9e3779b97f4a7c15;

	return mac_first_bucket(buckets) + (hash >> 1 >> (63 - buckets % POOL_LINE));
}

/* Searches from `bucket` on. Returns the key's slot, or the first free one if it has none. */
ALWAYS_INLINE mac_slot *mac_search(mac_buckets buckets, struct mac_bucket *bucket, uint64_t key,
				   bool *is_found)
{
	for (;;) {
		for (unsigned way = 0; way < MAC_WAYS; way++) {
			uint64_t there = SHARED_LOAD(bucket->keys[way]);

			if ((*is_found = there == key) || !there)
				return &bucket->paths[way];
		}
		if (++bucket == mac_first_bucket(buckets) + mac_bucket_count(buckets))
			bucket = mac_first_bucket(buckets);
	}
}

/* Searches from the key's `home` bucket. Returns its slot, which may have no path; or NULL. */
ALWAYS_INLINE mac_slot *mac_find_from(mac_buckets buckets, struct mac_bucket *home, uint64_t key)
{
	bool is_found;
	mac_slot *slot = mac_search(buckets, home, key, &is_found);

	return is_found ? slot : NULL;
}

ALWAYS_INLINE mac_slot *mac_find_in(mac_buckets buckets, uint64_t secret, uint64_t key)
{
	return mac_find_from(buckets, mac_home(buckets, secret, key), key);
}

ALWAYS_INLINE mac_slot *mac_find(const struct mac_table *table, const struct mac_addr *mac)
{
	return mac_find_in(SHARED_LOAD(table->buckets), table->secret, mac_key(mac));
}

/* A slot's path with its flags. `slot` may be NULL. */
ALWAYS_INLINE lpm_slot mac_path(const mac_slot *slot)
{
	return slot ? SHARED_LOAD(*slot) : 0;
}

ALWAYS_INLINE uint32_t *mac_seen(mac_slot *slot)
{
	return slot + MAC_WAYS;
}

ALWAYS_INLINE struct mac_bucket *mac_bucket_of(const mac_slot *slot)
{
	return low_pointer(low_address(slot) & -POOL_LINE);
}

/* The word that has the address of a slot's struct fib_given_mac. */
ALWAYS_INLINE uint32_t *mac_given(mac_buckets buckets, const mac_slot *slot)
{
	struct mac_bucket *first = mac_first_bucket(buckets), *bucket = mac_bucket_of(slot);

	return (uint32_t *)(first + mac_bucket_count(buckets)) + (bucket - first) * MAC_WAYS +
	       (slot - bucket->paths);
}

/* The rest is for the writer. A function that allocates returns false if there is no memory. */

bool mac_table_init(struct mac_table *table, struct pool *pool);
void mac_table_clear(struct mac_table *table, struct pool *pool);
/* Makes room for one more mac_table_add(). This may move all slots. */
bool mac_table_reserve(struct mac_table *table, struct pool *pool);
/* Uses up a reservation, and returns the MAC's slot, which is new or was there. */
mac_slot *mac_table_add(struct mac_table *table, const struct mac_addr *mac);
/* Sets a slot's path, or with 0 removes its MAC. */
void mac_table_set(struct mac_table *table, mac_slot *slot, lpm_slot path);
/*
 * Builds a smaller table if this one is nearly empty, and if there is memory. This may move all
 * slots.
 */
void mac_table_shrink(struct mac_table *table, struct pool *pool);

static inline size_t mac_table_slots(const struct mac_table *table)
{
	return mac_bucket_count(table->buckets) * MAC_WAYS;
}

static inline mac_slot *mac_table_slot(const struct mac_table *table, size_t index)
{
	return &mac_first_bucket(table->buckets)[index / MAC_WAYS].paths[index % MAC_WAYS];
}

struct mac_addr mac_of_slot(const mac_slot *slot);
