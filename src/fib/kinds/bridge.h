/* Compiles a bridge. Its FIB entry is a struct bridge, which lasts while the bridge changes. */
#pragma once

#include "fib/bridge_macs.h"
#include "model/kinds/steering.h"
#include "object.h"

/* NULL if `bridge` is NULL. */
static inline struct bridge *fib_bridge_of(const struct object *bridge)
{
	return fib_pointer(entry_of(bridge), 0);
}

/* Where `steering` sends frames, or 0 for nowhere. `policy` is what steering_use() returned. */
static inline fib_entry steering_entry(const struct steering_spec *steering,
				       const struct object *policy)
{
	return steering->discards ? FIB_DISCARD : entry_of(policy);
}
