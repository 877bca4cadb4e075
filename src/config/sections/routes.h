#pragma once

#include "config/section.h"

void read_routes(struct reader *r, node_ref list);
/* The inside of its mapping. */
void write_route(struct printer *p, const struct model *model, const struct route *route);
