/* Asks for transparent huge pages, which spare a large buffer most page faults and TLB misses. */
#pragma once

#include <stdint.h>
#include <sys/mman.h>

#define HUGE_PAGE (2UL << 20)

/* Advises the kernel about the whole huge pages in a block that has not been written yet. */
static inline void prefer_huge_pages(void *block, size_t size)
{
	size_t skip = -(uintptr_t)block % HUGE_PAGE;

	if (size >= skip + HUGE_PAGE)
		madvise((char *)block + skip, (size - skip) / HUGE_PAGE * HUGE_PAGE, MADV_HUGEPAGE);
}
