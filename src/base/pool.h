/*
 * Memory for one thread's many small objects: counted, on transparent huge pages, and given back
 * to the system as it empties. Running out is an ordinary result.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#define POOL_LINE 64

struct pool;
enum pool_range {
	POOL_ANYWHERE,
	POOL_BELOW_4G, /* every address fits 32 bits */
};

/* With `is_low`, every address fits 32 bits. `numa_node` may be -1 for any. May return NULL. */
struct pool *pool_new(enum pool_range range, int numa_node);
/* Frees all its blocks too. */
void pool_free(struct pool *pool);

/* Zeroed, or NULL. The block is aligned to 16, or to POOL_LINE if its size is a multiple. */
void *pool_alloc(struct pool *pool, size_t size);
/* Both accept NULL, and neither allocates. The second is for a block that workers may be reading.
 */
void pool_release(struct pool *pool, void *block);
void pool_retire(struct pool *pool, void *block);

bool pool_has_retired(const struct pool *pool);
/* Releases the retired blocks. No reader may still have them. */
void pool_reclaim(struct pool *pool);

/* Bytes handed out and not yet released. */
size_t pool_in_use(const struct pool *pool);
