#include "cache.h"

/* Senders choose most of a key, so the hash has a secret. */
static uint64_t secret;

static guint hash_key(const void *key)
{
	uint64_t hash = secret;

	for (size_t at = 0, size = flow_key_size(key); at < size; at += sizeof(hash)) {
		uint64_t word = 0;

		memcpy(&word, (const char *)key + at, MIN(sizeof(word), size - at));

		u128 product = (u128)(hash ^ word) * (secret | 1);

		hash = (uint64_t)product ^ (uint64_t)(product >> 64);
	}
	return hash;
}

static gboolean equal_keys(const void *a, const void *b)
{
	return flow_key_size(a) == flow_key_size(b) && memcmp(a, b, flow_key_size(a)) == 0;
}

void flow_cache_init(struct flow_cache *cache,
		     void (*on_end)(void *context, const struct flow *flow, enum flow_end reason),
		     void *context)
{
	secret = (uint64_t)g_random_int() << 32 | g_random_int();
	*cache = (struct flow_cache){g_hash_table_new(hash_key, equal_keys), .on_end = on_end,
				     .context = context};
	TAILQ_INIT(&cache->by_first);
	TAILQ_INIT(&cache->by_last);
}

void flow_cache_clear(struct flow_cache *cache)
{
	g_hash_table_unref(cache->keys);
}

static void end_flow(struct flow_cache *cache, struct flow *flow, enum flow_end reason)
{
	cache->on_end(cache->context, flow, reason);
	g_hash_table_remove(cache->keys, &flow->key);
	TAILQ_REMOVE(&cache->by_first, flow, by_first);
	TAILQ_REMOVE(&cache->by_last, flow, by_last);
	g_free(flow);
}

void flow_cache_add(struct flow_cache *cache, const struct flow *fresh)
{
	struct flow *flow;
	struct flow_key *known = g_hash_table_lookup(cache->keys, &fresh->key);

	if (known) {
		flow = CONTAINER_OF(known, struct flow, key);
		flow->first = MIN(flow->first, fresh->first);
		flow->last = MAX(flow->last, fresh->last);
		flow->packets++;
		flow->bytes += fresh->bytes;
		flow->frame_bytes += fresh->frame_bytes;
		flow->tcp_flags |= fresh->tcp_flags;
		TAILQ_REMOVE(&cache->by_last, flow, by_last);
	} else {
		if (g_hash_table_size(cache->keys) == MAX_FLOWS)
			end_flow(cache, TAILQ_FIRST(&cache->by_last), END_NO_ROOM);
		flow = g_memdup2(fresh, sizeof(*fresh) + fresh->key.tail_size);
		g_hash_table_add(cache->keys, &flow->key);
		TAILQ_INSERT_TAIL(&cache->by_first, flow, by_first);
	}
	TAILQ_INSERT_TAIL(&cache->by_last, flow, by_last);
}

void flow_cache_expire(struct flow_cache *cache, uint64_t active_before, uint64_t idle_before,
		       unsigned most)
{
	for (; most && !TAILQ_EMPTY(&cache->by_last); most--)
		if (TAILQ_FIRST(&cache->by_last)->last < idle_before)
			end_flow(cache, TAILQ_FIRST(&cache->by_last), END_IDLE);
		else if (TAILQ_FIRST(&cache->by_first)->first < active_before)
			end_flow(cache, TAILQ_FIRST(&cache->by_first), END_ACTIVE);
		else
			return;
}

bool flow_cache_flush(struct flow_cache *cache, unsigned most)
{
	for (; most && !TAILQ_EMPTY(&cache->by_first); most--)
		end_flow(cache, TAILQ_FIRST(&cache->by_first), END_FORCED);
	return !TAILQ_EMPTY(&cache->by_first);
}
