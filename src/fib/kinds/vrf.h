/* Compiles a VRF into its lookup tables. Its FIB entry is the one for an unresolved route in it. */
#pragma once

#include "object.h"

static inline struct fib_vrf *fib_vrf_of(const struct object *vrf)
{
	return fib_pointer(entry_of(vrf), FIB_OTHER);
}
