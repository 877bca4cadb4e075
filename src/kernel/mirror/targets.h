/* Where one of the kernel's routes leads, as a target. */
#pragma once

#include "batch.h"

/* Puts its nexthop object's hops in the route, or makes it a blackhole. False if there is no such.
 */
bool mirror_expand(const struct view *view, struct route_news *route);

/*
 * Drafts the target, and returns whether there is one. `problem` gets what could not be mirrored,
 * be it the whole or some of the hops.
 */
bool mirror_target(struct batch *batch, struct route_news *route, const char *vrf,
		   GString *problem);
