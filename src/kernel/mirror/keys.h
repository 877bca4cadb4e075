/*
 * The keys of the kernel's routes. A message names a route by its prefix, table and metric, and the
 * model holds one route for each such key. The kernel may hold more, and a message then does not
 * tell what is left. This module remembers those keys, so that the mirror knows when to sync.
 */
#pragma once

#include "base/address.h"

struct route_key {
	struct ip_prefix prefix;
	uint32_t table;
	uint32_t metric;
};

/* What the kernel has under a key, beside the model's route. */
enum key_state {
	KEY_EXACT,
	KEY_HAS_MORE_PATHS, /* an IPv6 multipath route has paths that are dead or left out */
	KEY_HAS_MORE_ROUTES,
};

/* What the transaction under way has for an IPv6 prefix, and the model does not have yet. */
enum pending_route {
	PENDING_NOTHING,
	PENDING_ROUTE,
	PENDING_MULTIPATH,
};

struct route_keys {
	GHashTable *states;         /* enum key_state, for up to MAX_ROUTES keys */
	GHashTable *earlier_states; /* from before the latest dump */
	GHashTable *pending;        /* enum pending_route */
};

void route_keys_init(struct route_keys *keys);
void route_keys_clear(struct route_keys *keys);
void route_keys_begin_dump(struct route_keys *keys);
void route_keys_begin_batch(struct route_keys *keys);

enum key_state route_key_state(const struct route_keys *keys, const struct route_key *key);
enum key_state route_key_earlier_state(const struct route_keys *keys, const struct route_key *key);
void route_key_set_state(struct route_keys *keys, const struct route_key *key,
			 enum key_state state);

/* Read and set what is pending for a prefix. Both ignore the key's metric. */
enum pending_route route_key_pending(const struct route_keys *keys, const struct route_key *key);
void route_key_add_pending(struct route_keys *keys, const struct route_key *key,
			   enum pending_route change);

/* A route's name in messages, as `ip route` would write it. */
struct route_label {
	char text[sizeof(struct addr_text) + 48];
};

struct route_label route_label(const struct route_key *key);
