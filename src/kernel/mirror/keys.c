#include "keys.h"

#include <linux/rtnetlink.h>
#include <stdio.h>

#include "base/bounds.h"

/* The local table and the main table are one VRF. */
static uint32_t table_of(const struct route_key *key)
{
	return key->table == RT_TABLE_LOCAL ? RT_TABLE_MAIN : key->table;
}

static guint hash_key(const void *data)
{
	const struct route_key *key = data;

	return hash_bytes(&key->prefix, sizeof(key->prefix)) + 31 * table_of(key) + key->metric;
}

static gboolean keys_are_equal(const void *left, const void *right)
{
	const struct route_key *a = left, *b = right;

	return !ip_prefix_compare(&a->prefix, &b->prefix) && table_of(a) == table_of(b) &&
	       a->metric == b->metric;
}

static GHashTable *new_table(void)
{
	return g_hash_table_new_full(hash_key, keys_are_equal, g_free, NULL);
}

static unsigned value_of(GHashTable *table, const struct route_key *key)
{
	return g_hash_table_size(table) ? GPOINTER_TO_UINT(g_hash_table_lookup(table, key)) : 0;
}

void route_keys_init(struct route_keys *keys)
{
	*keys = (struct route_keys){new_table(), new_table(), new_table()};
}

void route_keys_clear(struct route_keys *keys)
{
	g_hash_table_unref(keys->states);
	g_hash_table_unref(keys->earlier_states);
	g_hash_table_unref(keys->pending);
}

void route_keys_begin_dump(struct route_keys *keys)
{
	g_hash_table_unref(keys->earlier_states);
	keys->earlier_states = keys->states;
	keys->states = new_table();
}

void route_keys_begin_batch(struct route_keys *keys)
{
	g_hash_table_remove_all(keys->pending);
}

enum key_state route_key_state(const struct route_keys *keys, const struct route_key *key)
{
	return g_hash_table_size(keys->states) == MAX_ROUTES ? KEY_HAS_MORE_ROUTES
							     : value_of(keys->states, key);
}

enum key_state route_key_earlier_state(const struct route_keys *keys, const struct route_key *key)
{
	return value_of(keys->earlier_states, key);
}

void route_key_set_state(struct route_keys *keys, const struct route_key *key, enum key_state state)
{
	enum key_state old = route_key_state(keys, key);

	/* Only a dump shows that the other routes have gone. */
	if (old == state || old == KEY_HAS_MORE_ROUTES)
		return;
	if (state == KEY_EXACT)
		g_hash_table_remove(keys->states, key);
	else
		g_hash_table_insert(keys->states, g_memdup2(key, sizeof(*key)),
				    GUINT_TO_POINTER(state));
}

enum pending_route route_key_pending(const struct route_keys *keys, const struct route_key *key)
{
	return value_of(keys->pending, &(struct route_key){key->prefix, key->table});
}

void route_key_add_pending(struct route_keys *keys, const struct route_key *key,
			   enum pending_route change)
{
	struct route_key prefix = {key->prefix, key->table};

	if (change > value_of(keys->pending, &prefix))
		g_hash_table_insert(keys->pending, g_memdup2(&prefix, sizeof(prefix)),
				    GUINT_TO_POINTER(change));
}

struct route_label route_label(const struct route_key *key)
{
	struct route_label label;

	snprintf(label.text, sizeof(label.text), "route %s table %u metric %u",
		 ip_prefix_text(&key->prefix).text, key->table, key->metric);
	return label;
}
