/* Reads and writes the section `routes`. Routes are not objects, so it has no struct section. */
#pragma once

#include "config/section.h"

void read_routes(struct reader *r, node_ref list);
/* Writes the keys and values of one route. */
void write_route(struct printer *p, const struct model *model, const struct route *route);
