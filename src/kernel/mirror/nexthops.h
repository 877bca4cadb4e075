/* Where one of the kernel's routes leads, as a target. */
#pragma once

#include "batch.h"
#include "model/kinds/policy.h"

/* Puts its nexthop object's hops in the route, or makes it a blackhole. False if there is no such.
 */
bool mirror_expand(const struct view *view, struct route_info *route);

/*
 * Drafts the target, and returns whether there is one. `problem` gets what could not be mirrored,
 * be it the whole or some of the hops.
 */
bool mirror_nexthops(struct batch *batch, struct route_info *route, GString *problem);

/*
 * Makes a path say what Linux does with it. A macvlan sends by its parent. A VRF device ignores the
 * gateway, and so does IPv4 if the gateway is the link's own address.
 */
void mirror_resolve_hop(const struct view *view, struct hop_info *hop);
/* Whether packets end at a link to which a route in `table` sends them. */
bool mirror_hop_discards(const struct view_link *link, uint32_t table);
/* HEADEND_COUNT for a seg6 mode that is not mirrored. */
enum headend mirror_headend(int mode);
