/* Reads and writes the section `routes`. Routes are not objects, so it has no struct section. */
#pragma once

#include "config/section.h"
#include "model/kinds/nexthop_group.h"

void read_routes(struct reader *r, node_ref list);
/* Writes the keys and values of one route. */
void write_route(struct printer *p, const struct model *model, const struct route *route);
/* Writes the keys that say where a route leads. */
void write_route_target(struct printer *p, const struct nexthop_group_spec *nhg);
