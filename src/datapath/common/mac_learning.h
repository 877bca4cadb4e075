/* When a bridge's learned MAC still holds, and when the control thread must hear of it again. */
#pragma once

#include "fib/tables.h"

/*
 * How often a MAC that is in use is reported to the control thread again, so that it does not age
 * out.
 */
#define SEEN_INTERVAL (NS_PER_SECOND / 8)

/*
 * Whether a learned MAC has not aged out. The control thread removes an old one only some time
 * later.
 */
ALWAYS_INLINE bool layer2_is_fresh(const struct fib_bridge *bridge, const struct fib_mac *entry,
				   uint64_t now)
{
	return now < SHARED_LOAD(entry->seen) + SHARED_LOAD(bridge->settings)->lifetime;
}

/* Whether the control thread must be told that a frame from this MAC came in by `port`. */
ALWAYS_INLINE bool layer2_needs_learning(const struct fib_mac *entry,
					 const struct fib_interface *port, uint64_t now)
{
	return !entry->is_static && (SHARED_LOAD(entry->path) != (fib_entry)port->link + FIB_LINK ||
				     now >= SHARED_LOAD(entry->seen) + SEEN_INTERVAL);
}
