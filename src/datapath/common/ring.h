/* DPDK rings in ordinary memory, so that they need no name and no huge pages. */
#pragma once

#include <glib.h>
#include <rte_ring_elem.h>

/* `count` is a power of two, and the ring holds one element fewer. Free the ring with free(). */
static inline struct rte_ring *ring_new(unsigned element_size, unsigned count, unsigned flags)
{
	struct rte_ring *ring =
		aligned_alloc(RTE_CACHE_LINE_SIZE, rte_ring_get_memsize_elem(element_size, count));

	if (!ring || rte_ring_init(ring, "", count, flags) != 0)
		g_error("out of memory for a ring");
	return ring;
}
