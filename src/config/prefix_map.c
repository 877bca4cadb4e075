#include "prefix_map.h"

guint hash_bytes(const void *bytes, size_t size)
{
	guint hash = 2166136261U; /* FNV-1a */

	for (const uint8_t *at = bytes; size--; at++)
		hash = (hash ^ *at) * 16777619U;
	return hash;
}

static guint hash_prefix(const void *prefix)
{
	return hash_bytes(prefix, sizeof(struct ip_prefix));
}

static gboolean same_prefix(const void *a, const void *b)
{
	return ip_prefix_compare(a, b) == 0;
}

void prefix_map_init(struct prefix_map *map)
{
	*map = (struct prefix_map){
		.entries = g_hash_table_new_full(hash_prefix, same_prefix, g_free, NULL)};
}

void prefix_map_clear(struct prefix_map *map)
{
	g_clear_pointer(&map->entries, g_hash_table_unref);
}

const void *prefix_map_exact(const struct prefix_map *map, const struct ip_prefix *prefix)
{
	return map->has_len[prefix->len] ? g_hash_table_lookup(map->entries, prefix) : NULL;
}

const void *prefix_map_add(struct prefix_map *map, const struct ip_prefix *prefix,
			   const void *value)
{
	const void *old = prefix_map_exact(map, prefix);

	if (!old) {
		g_hash_table_insert(map->entries, g_memdup2(prefix, sizeof(*prefix)),
				    (void *)value);
		map->has_len[prefix->len] = true;
	}
	return old;
}

const void *prefix_map_longest(const struct prefix_map *map, const struct ip_addr *addr)
{
	for (int len = (int)ip_bits(addr->family); len >= 0; len--) {
		if (!map->has_len[len])
			continue;

		struct ip_prefix prefix = ip_network(addr, len);
		const void *value = prefix_map_exact(map, &prefix);

		if (value)
			return value;
	}
	return NULL;
}
