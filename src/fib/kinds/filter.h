#pragma once

#include "fib/acl.h"
#include "model/kinds/filter.h"
#include "object.h"

/* Its entry points to a struct fib_filter. */

static inline const struct fib_filter *fib_filter_of(const struct object *filter)
{
	return fib_pointer(entry_of(filter), 0);
}
