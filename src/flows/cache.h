/*
 * The flow cache adds samples up until their flow ends (RFC 5470 5.1.1). It holds up to MAX_FLOWS.
 */
#pragma once

#include "flow.h"

/* The values of flowEndReason (RFC 5102 5.11.3). */
enum flow_end {
	END_IDLE = 1,
	END_ACTIVE = 2,
	END_FORCED = 4,
	END_NO_ROOM = 5
};

struct flow_cache {
	GHashTable *keys;
	TAILQ_HEAD(, flow) by_first, by_last;
	/* Is called for each flow that ends, which is then freed. */
	void (*on_end)(void *context, const struct flow *flow, enum flow_end reason);
	void *context;
};

void flow_cache_init(struct flow_cache *cache,
		     void (*on_end)(void *context, const struct flow *flow, enum flow_end reason),
		     void *context);
/* The cache must be empty. */
void flow_cache_clear(struct flow_cache *cache);

/*
 * Adds a flow of one packet, which it copies. If that is new and there is no room, the flow that
 * has been idle longest ends.
 */
void flow_cache_add(struct flow_cache *cache, const struct flow *fresh);
/*
 * Ends up to `most` flows that began before `active_before`, or had no sample since `idle_before`.
 */
void flow_cache_expire(struct flow_cache *cache, uint64_t active_before, uint64_t idle_before,
		       unsigned most);
/* Ends up to `most` flows of any age. Returns false once there are none. */
bool flow_cache_flush(struct flow_cache *cache, unsigned most);
