/* Memory for the tables: on one NUMA node, on transparent huge pages, and freed all at once. */
#pragma once

#include <stddef.h>

#define POOL_ALIGN 64

struct pool;

/* `numa_node` may be -1 for any. */
struct pool *pool_new(int numa_node);
void pool_free(struct pool *pool);

/* Zeroed and aligned to POOL_ALIGN. Never NULL. */
void *pool_alloc(struct pool *pool, size_t size);

/* Gives back a block that workers may still be reading. */
void pool_retire(struct pool *pool, void *block, size_t size);
size_t pool_retired(const struct pool *pool);

/* Makes retired blocks available again. No reader may still have them. */
void pool_reclaim(struct pool *pool);

/* Bytes handed out and not yet reclaimed. */
size_t pool_in_use(const struct pool *pool);
