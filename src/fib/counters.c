#include "counters.h"

#include <sys/mman.h>

#define COUNTERS_SIZE (FIB_COUNTERS * sizeof(struct fib_counter))
#define REFS_SIZE (FIB_COUNTERS * sizeof(uint32_t))

/* Maps room for all possible counters, so that they never move. Only used pages cost memory. */
static void *reserve(size_t size)
{
	void *start = mmap(NULL, size, PROT_READ | PROT_WRITE,
			   MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

	return start == MAP_FAILED ? NULL : start;
}

bool counters_open(struct fib *fib)
{
	fib->counter_ranges[0] = (struct counter_range){1, 1, FIB_FIRST_POLICY_COUNTER};
	fib->counter_ranges[1] = (struct counter_range){FIB_FIRST_POLICY_COUNTER,
							FIB_FIRST_POLICY_COUNTER, FIB_COUNTERS};
	fib->tables.has_one_worker = fib->workers == 1;
	FOR_EACH(counters, fib->tables.counters, fib->workers)
		if (!(*counters = reserve(COUNTERS_SIZE)))
			return false;
	return (fib->counter_refs = reserve(REFS_SIZE));
}

void counters_close(struct fib *fib)
{
	FOR_EACH(counters, fib->tables.counters, fib->workers)
		if (*counters)
			munmap(*counters, COUNTERS_SIZE);
	if (fib->counter_refs)
		munmap(fib->counter_refs, REFS_SIZE);
}

uint32_t counter_take(struct fib *fib, uint32_t old, enum counter_use use)
{
	struct counter_range *range = &fib->counter_ranges[use];
	uint32_t counter = range->free;

	if (old != FIB_NO_COUNTER) {
		fib->counter_refs[old]++;
		return old;
	}
	if (counter != FIB_NO_COUNTER)
		range->free = fib->counter_refs[counter];
	else if (range->next < range->end)
		counter = range->next++;
	fib->counter_refs[counter] = 1;
	return counter;
}

void counter_release(struct fib *fib, uint32_t counter)
{
	struct counter_range *range = &fib->counter_ranges[counter >= FIB_FIRST_POLICY_COUNTER];

	if (counter == FIB_NO_COUNTER || --fib->counter_refs[counter])
		return;
	fib->counter_refs[counter] = range->retired;
	range->retired = counter;
}

bool counters_are_retired(const struct fib *fib)
{
	return fib->counter_ranges[0].retired || fib->counter_ranges[1].retired;
}

void counters_reclaim(struct fib *fib)
{
	FOR_EACH(range, fib->counter_ranges, G_N_ELEMENTS(fib->counter_ranges))
		while (range->retired != FIB_NO_COUNTER) {
			uint32_t counter = range->retired;

			range->retired = fib->counter_refs[counter];
			fib->counter_refs[counter] = range->free;
			range->free = counter;
			/* Reading first avoids touching a page that the worker never used. */
			for (unsigned i = 0; i < fib->workers; i++)
				if (fib->tables.counters[i][counter].packets)
					fib->tables.counters[i][counter] = (struct fib_counter){0};
		}
}

struct fib_counter counter_read(const struct fib *fib, uint32_t counter)
{
	struct fib_counter sum = {0};

	for (unsigned i = 0; i < fib->workers; i++) {
		sum.packets += SHARED_LOAD(fib->tables.counters[i][counter].packets);
		sum.bytes += SHARED_LOAD(fib->tables.counters[i][counter].bytes);
	}
	return sum;
}
