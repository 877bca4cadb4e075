#include "route_ids.h"

struct route_key {
	uint8_t table[13]; /* a digest of the owner's and the VRF's names */
	struct ip_prefix prefix;
	uint8_t distance;
};

struct route_id {
	struct route_key key;
	int64_t id;
};

struct route_ids {
	GHashTable *set; /* of struct route_id */
	/* The names that were last asked for, and their digest. Routes come VRF by VRF. */
	char owner[MAX_NAME + 1];
	char vrf[MAX_NAME + 1];
	uint8_t digest[32];
};

static guint hash_key(const void *key)
{
	return hash_bytes(key, sizeof(struct route_key));
}

static gboolean equal_keys(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct route_key)) == 0;
}

struct route_ids *route_ids_new(void)
{
	struct route_ids *ids = g_new0(struct route_ids, 1);

	ids->set = g_hash_table_new_full(hash_key, equal_keys, g_free, NULL);
	return ids;
}

void route_ids_free(struct route_ids *ids)
{
	g_hash_table_unref(ids->set);
	g_free(ids);
}

static void digest_names(struct route_ids *ids, const char *owner, const char *vrf)
{
	g_autoptr(GChecksum) checksum = g_checksum_new(G_CHECKSUM_SHA256);
	g_autoptr(GString) names = g_string_new(NULL);

	g_strlcpy(ids->owner, owner, sizeof(ids->owner));
	g_strlcpy(ids->vrf, vrf, sizeof(ids->vrf));
	g_string_printf(names, "%s\n%s", owner, vrf);
	g_checksum_update(checksum, (const guchar *)g_string_ascii_down(names)->str, -1);
	g_checksum_get_digest(checksum, ids->digest, &(gsize){sizeof(ids->digest)});
}

static struct route_key key_of(struct route_ids *ids, const char *owner, const struct record *route)
{
	struct route_key key = {.prefix = route->prefix, .distance = route->distance};

	if (strcmp(owner, ids->owner) != 0 || strcmp(route->key, ids->vrf) != 0)
		digest_names(ids, owner, route->key);
	memcpy(key.table, ids->digest, sizeof(key.table));
	return key;
}

int64_t route_ids_get(struct route_ids *ids, const char *owner, const struct record *route)
{
	struct route_key key = key_of(ids, owner, route);
	const struct route_id *found = g_hash_table_lookup(ids->set, &key);

	return found ? found->id : 0;
}

void route_ids_set(struct route_ids *ids, const char *owner, const struct record *route, int64_t id)
{
	struct route_id entry = {key_of(ids, owner, route), id};

	if (id)
		g_hash_table_add(ids->set, g_memdup2(&entry, sizeof(entry)));
	else
		g_hash_table_remove(ids->set, &entry);
}
