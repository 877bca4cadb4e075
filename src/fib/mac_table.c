#include "mac_table.h"

_Static_assert(sizeof(struct mac_bucket) == POOL_LINE, "a bucket is one cache line");

/* A new table is at most half full, and is replaced once this many of its eighths have keys. */
#define MOST_EIGHTHS 5

static uint64_t *key_of(const mac_slot *slot)
{
	struct mac_bucket *bucket = mac_bucket_of(slot);

	return &bucket->keys[slot - bucket->paths];
}

struct mac_addr mac_of_slot(const mac_slot *slot)
{
	struct mac_addr mac;

	memcpy(&mac, key_of(slot), sizeof(mac));
	return mac;
}

static mac_slot *add_key(struct mac_table *table, uint64_t key)
{
	bool is_found;
	mac_slot *slot = mac_search(table->buckets, mac_home(table->buckets, table->secret, key),
				    key, &is_found);

	if (!is_found)
		SHARED_STORE(*key_of(slot), key);
	table->keys += !is_found;
	return slot;
}

static bool rebuild(struct mac_table *table, struct pool *pool, size_t macs)
{
	unsigned bits = 0;

	while ((size_t)MAC_WAYS << bits < 2 * macs)
		bits++;

	void *memory = pool_alloc(
		pool, round_up((sizeof(struct mac_bucket) + MAC_WAYS * sizeof(uint32_t)) << bits,
			       POOL_LINE));
	struct mac_table fresh = {low_address(memory) + bits, table->secret};
	mac_buckets old = table->buckets;

	if (!memory)
		return false;
	for (size_t i = 0; old && i < mac_table_slots(table); i++) {
		mac_slot *from = mac_table_slot(table, i),
			 *to = *from ? add_key(&fresh, *key_of(from)) : NULL;

		if (!to)
			continue;
		*to = *from;
		*mac_seen(to) = SHARED_LOAD(*mac_seen(from));
		*mac_given(fresh.buckets, to) = *mac_given(old, from);
	}
	SHARED_STORE(table->buckets, fresh.buckets);
	table->keys = fresh.keys;
	pool_retire(pool, mac_first_bucket(old));
	return true;
}

bool mac_table_init(struct mac_table *table, struct pool *pool)
{
	*table = (struct mac_table){.secret = (uint64_t)g_random_int() << 32 | g_random_int() |
					      1ULL << 63 | 1};
	return rebuild(table, pool, 0);
}

void mac_table_clear(struct mac_table *table, struct pool *pool)
{
	pool_retire(pool, mac_first_bucket(table->buckets));
}

bool mac_table_reserve(struct mac_table *table, struct pool *pool)
{
	size_t more = table->reserved + 1;

	if ((table->keys + more) * 8 > mac_table_slots(table) * MOST_EIGHTHS &&
	    !rebuild(table, pool, table->count + more))
		return false;
	table->reserved++;
	return true;
}

mac_slot *mac_table_add(struct mac_table *table, const struct mac_addr *mac)
{
	table->reserved--;
	return add_key(table, mac_key(mac));
}

void mac_table_set(struct mac_table *table, mac_slot *slot, lpm_slot path)
{
	table->count += !!path - !!*slot;
	SHARED_STORE(*slot, path);
}

void mac_table_shrink(struct mac_table *table, struct pool *pool)
{
	size_t macs = table->count + table->reserved;

	if (mac_table_slots(table) > MAX(16 * macs, MAC_WAYS))
		rebuild(table, pool, macs);
}
