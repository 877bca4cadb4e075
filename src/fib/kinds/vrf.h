#pragma once

#include "object.h"

/* Its entry is that of an unresolved route. */

static inline struct fib_vrf *fib_vrf_of(const struct object *vrf)
{
	return fib_pointer(entry_of(vrf), FIB_OTHER);
}
