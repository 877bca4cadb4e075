/* A small longest-match map for use while loading; packets use the tables of src/fib. */
#pragma once

#include <glib.h>

#include "base/address.h"

struct prefix_map {
	GHashTable *entries;
	bool has_len[129];
};

/* Hashes `size` bytes, for GHashTable keys without padding. */
guint hash_bytes(const void *bytes, size_t size);

void prefix_map_init(struct prefix_map *map);
void prefix_map_clear(struct prefix_map *map);

/* Adds a non-NULL value and returns NULL, or returns the value that the prefix already has. */
const void *prefix_map_add(struct prefix_map *map, const struct ip_prefix *prefix,
			   const void *value);
const void *prefix_map_exact(const struct prefix_map *map, const struct ip_prefix *prefix);
const void *prefix_map_longest(const struct prefix_map *map, const struct ip_addr *addr);
