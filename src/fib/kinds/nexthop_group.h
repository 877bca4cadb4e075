/* Compiles a next-hop group. Its FIB entry is its only path, or a group of its paths. */
#pragma once

#include "fib/paths/graph.h"
#include "object.h"

/* Appends why the paths take no packets. It appends nothing if they do, or if there are none. */
void nexthop_group_print_down_reason(GString *out, const struct object *nhg);
/* Whether its policy has `when-down: route`, so that lookups may pass over its routes. */
bool nexthop_group_may_be_absent(const void *compiled);
