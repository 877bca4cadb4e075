/*
 * A chunk is one huge page, and is cut into spans. A span holds blocks of one size, or a piece of
 * one large block.
 */
#include "pool.h"

#include <errno.h>
#include <numa.h>
#include <numaif.h>
#include <sanitizer/asan_interface.h>

#include "basics.h"
#include "pages.h"

#define GRAIN 16U
#define SPAN (64U << 10)
#define SPANS (HUGE_PAGE / SPAN)
#define ALL_FREE (~1U) /* the first span holds the chunk's own records */
#define LARGEST_SMALL (SPAN / 2)
#define LOW_START (256UL << 20)
#define LOW_END (4UL << 30)

struct span {
	LIST_ENTRY(span) open; /* linked while the span has room */
	struct span *next_retired;
	void *free;
	size_t block_size;
	unsigned used;
	unsigned cut; /* blocks ever handed out */
	bool has_retired;
	uint64_t retired[SPAN / GRAIN / 64]; /* kept here because workers still read the blocks */
};

struct chunk {
	LIST_ENTRY(chunk) all;
	LIST_ENTRY(chunk) open;
	size_t size;
	uint32_t free_spans;
	struct span spans[SPANS];
};
_Static_assert(sizeof(struct chunk) <= SPAN && SPANS == 32, "a chunk's records fit its first span");

struct pool {
	bool is_low;
	int numa_node;
	size_t in_use;
	LIST_HEAD(, chunk) chunks;
	LIST_HEAD(, chunk) open_chunks;
	/* one empty chunk is kept, so that a flapping route does not map and unmap it */
	struct chunk *idle;
	struct span *retired;
	LIST_HEAD(, span) open_spans[LARGEST_SMALL / GRAIN + 1];
};

struct pool *pool_new(enum pool_range range, int numa_node)
{
	struct pool *pool = g_try_new0(struct pool, 1);

	if (!pool)
		return NULL;
	pool->is_low = range == POOL_BELOW_4G;
	pool->numa_node = numa_node;
	return pool;
}

static void unmap_chunk(struct chunk *chunk)
{
	LIST_REMOVE(chunk, all);
	ASAN_UNPOISON_MEMORY_REGION(chunk, chunk->size);
	munmap(chunk, chunk->size);
}

void pool_free(struct pool *pool)
{
	while (pool && !LIST_EMPTY(&pool->chunks))
		unmap_chunk(LIST_FIRST(&pool->chunks));
	g_free(pool);
}

static char *map_at(uintptr_t address, size_t size)
{
	return mmap((void *)address, size, PROT_READ | PROT_WRITE,
		    MAP_PRIVATE | MAP_ANONYMOUS | (address ? MAP_FIXED_NOREPLACE : 0), -1, 0);
}

/*
 * Finds room in the first 4 GiB, which Linux and DPDK leave free in a position-independent program.
 */
static char *map_low(size_t size)
{
	static size_t turn;

	for (size_t tries = (LOW_END - LOW_START) / HUGE_PAGE; tries; tries--) {
		uintptr_t wanted =
			LOW_START + __atomic_fetch_add(&turn, HUGE_PAGE, __ATOMIC_RELAXED) %
					    (LOW_END - LOW_START);

		if (wanted + size > LOW_END)
			continue;

		char *start = map_at(wanted, size);

		if (start == (char *)wanted)
			return start;
		if (start != MAP_FAILED)
			munmap(start, size);
		else if (errno != EEXIST)
			break;
	}
	return NULL;
}

static char *map_anywhere(size_t size)
{
	char *start = map_at(0, size + HUGE_PAGE);

	if (start == MAP_FAILED)
		return NULL;

	size_t skip = -(uintptr_t)start % HUGE_PAGE;

	munmap(start, skip);
	munmap(start + skip + size, HUGE_PAGE - skip);
	return start + skip;
}

/*
 * The NUMA node is only preferred, so that a full node or a kernel without NUMA costs only speed.
 */
static void prefer_node(void *start, size_t size, int node)
{
	if (node < 0 || node >= 64 || numa_available() < 0)
		return;

	unsigned long nodes[2] = {1UL << node};

	mbind(start, size, MPOL_PREFERRED, nodes, 8 * sizeof(nodes), 0);
}

static struct chunk *add_chunk(struct pool *pool, size_t spans)
{
	size_t size = round_up((1 + spans) * SPAN, HUGE_PAGE);
	struct chunk *chunk = (void *)(pool->is_low ? map_low(size) : map_anywhere(size));

	if (!chunk)
		return NULL;
	prefer_huge_pages(chunk, size);
	prefer_node(chunk, size, pool->numa_node);
	ASAN_POISON_MEMORY_REGION((char *)chunk + SPAN, size - SPAN);
	chunk->size = size;
	chunk->free_spans = ALL_FREE;
	LIST_INSERT_HEAD(&pool->chunks, chunk, all);
	LIST_INSERT_HEAD(&pool->open_chunks, chunk, open);
	return chunk;
}

static struct chunk *chunk_of(const void *inside)
{
	return (struct chunk *)((uintptr_t)inside & ~(HUGE_PAGE - 1));
}

static struct span *span_of(const void *block)
{
	return &chunk_of(block)->spans[(uintptr_t)block % HUGE_PAGE / SPAN];
}

static char *start_of(const struct span *span)
{
	return (char *)chunk_of(span) + (span - chunk_of(span)->spans) * SPAN;
}

static size_t spans_for(size_t block_size)
{
	return round_up(block_size, SPAN) / SPAN;
}

static uint32_t run_of(unsigned first, size_t spans)
{
	return spans < SPANS ? ((1U << spans) - 1) << first : ALL_FREE;
}

/* Returns the index of the first of `spans` free spans in a row, or 0. */
static unsigned find_run(const struct chunk *chunk, size_t spans)
{
	for (unsigned first = 1; first + spans <= SPANS; first++)
		if (!(run_of(first, spans) & ~chunk->free_spans))
			return first;
	return 0;
}

static struct span *take_spans(struct pool *pool, size_t block_size)
{
	size_t spans = spans_for(block_size);
	struct chunk *chunk;
	unsigned first = 0;

	LIST_FOREACH(chunk, &pool->open_chunks, open)
		if ((first = find_run(chunk, spans)))
			break;
	if (!chunk) {
		first = 1;
		if (!(chunk = add_chunk(pool, spans)))
			return NULL;
	}
	if (chunk == pool->idle)
		pool->idle = NULL;
	chunk->free_spans &= ~run_of(first, spans);
	if (!chunk->free_spans)
		LIST_REMOVE(chunk, open);

	struct span *span = &chunk->spans[first];

	span->block_size = block_size;
	span->free = NULL;
	span->cut = 0;
	return span;
}

static void return_spans(struct pool *pool, struct span *span)
{
	struct chunk *chunk = chunk_of(span);

	if (!chunk->free_spans)
		LIST_INSERT_HEAD(&pool->open_chunks, chunk, open);
	chunk->free_spans |= run_of(span - chunk->spans, spans_for(span->block_size));
	if (chunk->free_spans != ALL_FREE)
		return;
	if (!pool->idle && chunk->size == HUGE_PAGE) {
		pool->idle = chunk;
		return;
	}
	LIST_REMOVE(chunk, open);
	unmap_chunk(chunk);
}

/* Rounds up to a size class. There are four classes between two powers of two. */
static size_t block_size_for(size_t size)
{
	if (size > LARGEST_SMALL)
		return round_up(size, SPAN);
	return round_up(MAX(size, 1), MAX(GRAIN, (1U << g_bit_storage(size - !!size)) / 8));
}

static bool is_full(const struct span *span)
{
	return (span->used + 1) * span->block_size > SPAN;
}

void *pool_alloc(struct pool *pool, size_t size)
{
	size_t block_size = block_size_for(size);
	bool is_small = block_size <= LARGEST_SMALL;
	struct span *span = is_small ? LIST_FIRST(&pool->open_spans[block_size / GRAIN]) : NULL;

	if (!span) {
		if (!(span = take_spans(pool, block_size)))
			return NULL;
		if (is_small)
			LIST_INSERT_HEAD(&pool->open_spans[block_size / GRAIN], span, open);
	}

	void *block = span->free ? span->free : start_of(span) + span->cut++ * block_size;

	ASAN_UNPOISON_MEMORY_REGION(block, MAX(size, sizeof(void *)));
	if (span->free)
		__builtin_prefetch(span->free = *(void **)block, 1);
	span->used++;
	if (is_small && is_full(span))
		LIST_REMOVE(span, open);
	pool->in_use += block_size;
	/* A block that has a chunk to itself comes zeroed from the kernel. */
	return spans_for(block_size) < SPANS ? memset(block, 0, size) : block;
}

void pool_release(struct pool *pool, void *block)
{
	if (!block)
		return;

	struct span *span = span_of(block);
	bool is_small = span->block_size <= LARGEST_SMALL;

	if (is_small && is_full(span))
		LIST_INSERT_HEAD(&pool->open_spans[span->block_size / GRAIN], span, open);
	*(void **)block = span->free;
	span->free = block;
	ASAN_POISON_MEMORY_REGION(block, span->block_size);
	pool->in_use -= span->block_size;
	if (--span->used)
		return;
	if (is_small)
		LIST_REMOVE(span, open);
	return_spans(pool, span);
}

void pool_retire(struct pool *pool, void *block)
{
	if (!block)
		return;

	struct span *span = span_of(block);
	size_t grain = (uintptr_t)block % SPAN / GRAIN;

	span->retired[grain / 64] |= 1ULL << grain % 64;
	if (span->has_retired)
		return;
	span->has_retired = true;
	span->next_retired = pool->retired;
	pool->retired = span;
}

bool pool_has_retired(const struct pool *pool)
{
	return pool->retired;
}

void pool_reclaim(struct pool *pool)
{
	while (pool->retired) {
		struct span *span = pool->retired;
		uint64_t retired[G_N_ELEMENTS(span->retired)];
		char *start = start_of(span);

		/* Releasing its last block may unmap the span's records. */
		memcpy(retired, span->retired, sizeof(retired));
		memset(span->retired, 0, sizeof(retired));
		span->has_retired = false;
		pool->retired = span->next_retired;
		for (size_t word = 0; word < G_N_ELEMENTS(retired); word++)
			for (uint64_t bits = retired[word]; bits; bits &= bits - 1)
				pool_release(pool,
					     start + (64 * word + __builtin_ctzll(bits)) * GRAIN);
	}
}

size_t pool_in_use(const struct pool *pool)
{
	return pool->in_use;
}
