#include "pool.h"

#include <glib.h>
#include <numa.h>
#include <numaif.h>
#include <sanitizer/asan_interface.h>
#include <stdbool.h>

#include "pages.h"

#define MAX_CHUNK (32UL << 20)

struct block {
	char *start;
	size_t size;
};

struct pool {
	int numa_node;
	struct block rest; /* of the newest chunk */
	size_t in_use;
	GArray *chunks;
	GArray *retired;
	GHashTable *spare; /* from a size to an array of blocks */
};

static size_t round_up(size_t size, size_t multiple)
{
	return (size + multiple - 1) / multiple * multiple;
}

struct pool *pool_new(int numa_node)
{
	struct pool *pool = g_new0(struct pool, 1);

	pool->numa_node = numa_node;
	pool->chunks = g_array_new(false, false, sizeof(struct block));
	pool->retired = g_array_new(false, false, sizeof(struct block));
	pool->spare = g_hash_table_new_full(NULL, NULL, NULL, (GDestroyNotify)g_ptr_array_unref);
	return pool;
}

void pool_free(struct pool *pool)
{
	for (size_t i = 0; i < pool->chunks->len; i++) {
		struct block chunk = g_array_index(pool->chunks, struct block, i);

		ASAN_UNPOISON_MEMORY_REGION(chunk.start, chunk.size);
		munmap(chunk.start, chunk.size);
	}
	g_array_unref(pool->chunks);
	g_array_unref(pool->retired);
	g_hash_table_unref(pool->spare);
	g_free(pool);
}

/* A preference, so that a full node or a kernel without NUMA costs only speed. */
static void prefer_node(struct block chunk, int node)
{
	if (node < 0 || numa_available() < 0 || node > numa_max_node())
		return;

	struct bitmask *nodes = numa_bitmask_setbit(numa_allocate_nodemask(), node);

	mbind(chunk.start, chunk.size, MPOL_PREFERRED, nodes->maskp, nodes->size + 1, 0);
	numa_free_nodemask(nodes);
}

static void add_chunk(struct pool *pool, size_t least)
{
	size_t size = round_up(MAX(least, MIN(pool->in_use, MAX_CHUNK)), HUGE_PAGE);
	struct block chunk = {mmap(NULL, size + HUGE_PAGE, PROT_READ | PROT_WRITE,
				   MAP_PRIVATE | MAP_ANONYMOUS, -1, 0),
			      size + HUGE_PAGE};

	if (chunk.start == MAP_FAILED)
		g_error("out of memory for %zu MiB of forwarding tables", size >> 20);
	g_array_append_val(pool->chunks, chunk);
	pool->rest = (struct block){chunk.start + -(uintptr_t)chunk.start % HUGE_PAGE, size};
	prefer_huge_pages(pool->rest.start, size);
	prefer_node(chunk, pool->numa_node);
	ASAN_POISON_MEMORY_REGION(chunk.start, chunk.size);
}

void *pool_alloc(struct pool *pool, size_t size)
{
	size_t rounded = round_up(MAX(size, 1), POOL_ALIGN);
	GPtrArray *spare = g_hash_table_lookup(pool->spare, GSIZE_TO_POINTER(rounded));
	char *block;

	pool->in_use += rounded;
	if (spare && spare->len) {
		block = g_ptr_array_steal_index_fast(spare, spare->len - 1);
		ASAN_UNPOISON_MEMORY_REGION(block, size);
		return memset(block, 0, size);
	}
	if (rounded > pool->rest.size)
		add_chunk(pool, rounded);
	block = pool->rest.start;
	pool->rest = (struct block){block + rounded, pool->rest.size - rounded};
	ASAN_UNPOISON_MEMORY_REGION(block, size);
	return block;
}

void pool_retire(struct pool *pool, void *block, size_t size)
{
	struct block retired = {block, round_up(size, POOL_ALIGN)};

	g_array_append_val(pool->retired, retired);
}

size_t pool_retired(const struct pool *pool)
{
	return pool->retired->len;
}

void pool_reclaim(struct pool *pool)
{
	for (size_t i = 0; i < pool->retired->len; i++) {
		struct block block = g_array_index(pool->retired, struct block, i);
		GPtrArray *spare = g_hash_table_lookup(pool->spare, GSIZE_TO_POINTER(block.size));

		if (!spare) {
			spare = g_ptr_array_new();
			g_hash_table_insert(pool->spare, GSIZE_TO_POINTER(block.size), spare);
		}
		g_ptr_array_add(spare, block.start);
		ASAN_POISON_MEMORY_REGION(block.start, block.size);
		pool->in_use -= block.size;
	}
	g_array_set_size(pool->retired, 0);
}

size_t pool_in_use(const struct pool *pool)
{
	return pool->in_use;
}
