/* Compiles a filter into a classifier and rules. Its FIB entry points to a struct fib_filter. */
#pragma once

#include "fib/acl.h"
#include "model/kinds/filter.h"
#include "object.h"

static inline const struct fib_filter *fib_filter_of(const struct object *filter)
{
	return fib_pointer(entry_of(filter), 0);
}
