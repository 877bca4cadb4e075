#pragma once

#include "fib/paths/graph.h"
#include "object.h"

/* Its entry is its one path, or their group. */

/* Appends why a target's paths take no packets; nothing if they do, or if it has none. */
void nexthop_group_print_down_reason(GString *out, const struct object *nhg);
/* Whether its policy may be passed over. */
bool nexthop_group_may_be_absent(const void *compiled);
