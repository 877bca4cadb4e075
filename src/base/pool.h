/*
 * An allocator for one thread's many small objects. It counts its memory, uses transparent huge
 * pages, and returns them to the system as they empty. Unlike GLib, it does not abort when memory
 * runs out. It can also defer a free until after an RCU grace period.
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

/* Makes a pool, or returns NULL. `numa_node` may be -1 for any. */
struct pool *pool_new(enum pool_range range, int numa_node);
/* Frees the pool and all its blocks. */
void pool_free(struct pool *pool);

/*
 * Returns a zeroed block, or NULL. It is aligned to 16, or to POOL_LINE if its size is a multiple.
 */
void *pool_alloc(struct pool *pool, size_t size);
/* Frees a block at once. Accepts NULL, and never allocates. */
void pool_release(struct pool *pool, void *block);
/*
 * Marks a block that workers may still read, for pool_reclaim(). Accepts NULL, and never allocates.
 */
void pool_retire(struct pool *pool, void *block);

bool pool_has_retired(const struct pool *pool);
/* Frees the retired blocks. Call it after a grace period. */
void pool_reclaim(struct pool *pool);

/* Bytes handed out and not yet released. */
size_t pool_in_use(const struct pool *pool);
