/* When a bridge's learned MAC still holds, and when the control thread must hear of it again. */
#pragma once

#include "fib/tables.h"

/* How often a MAC in use is reported again: rarely for the writer, often against its ageing. */
#define SEEN_INTERVAL (NS_PER_SECOND / 8)

/* For a learned MAC. The writer may not have swept an old one yet. */
ALWAYS_INLINE bool layer2_is_fresh(const struct fib_bridge *bridge, const struct fib_mac *entry,
				   uint64_t now)
{
	return now < SHARED_LOAD(entry->seen) + SHARED_LOAD(bridge->settings)->lifetime;
}

/* Whether the writer must hear that a frame from this MAC came in by `port`. */
ALWAYS_INLINE bool layer2_needs_learning(const struct fib_mac *entry,
					 const struct fib_interface *port, uint64_t now)
{
	return !entry->is_static &&
	       (SHARED_LOAD(entry->target) != (fib_entry)port->link + FIB_LINK ||
		now >= SHARED_LOAD(entry->seen) + SEEN_INTERVAL);
}
