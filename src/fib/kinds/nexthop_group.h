#pragma once

#include "fib/paths/graph.h"
#include "object.h"

/* Its entry is its one path, or their group. */

/* Appends why a target's paths take no packets; nothing if they do, or if it has none. */
void target_print_trouble(GString *out, const struct object *target);
/* Whether its policy may be passed over. */
bool target_may_vanish(const void *part);
