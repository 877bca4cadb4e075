/* Pseudowires and bridges (RFC 8986 4.9-4.12, 5.3). */
#pragma once

#include "packet.h"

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

fib_entry layer2_from_port(struct packet *pkt, const struct fib_interface *port);
fib_entry layer2_from_core(struct packet *pkt, const struct fib_sid *sid, uint16_t arg_fe2);
