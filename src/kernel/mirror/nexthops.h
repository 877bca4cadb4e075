/* Turns the paths of one of the kernel's routes into a next-hop group. */
#pragma once

#include "batch.h"
#include "model/kinds/policy.h"

/*
 * Replaces a route's nexthop object by its paths, or by a blackhole. False if the object is
 * unknown.
 */
bool mirror_expand(const struct view *view, struct route_info *route);

/*
 * Drafts the group, and returns whether there is one. `problem` says what could not be mirrored,
 * which may be the whole route or some paths.
 */
bool mirror_nexthops(struct batch *batch, struct route_info *route, GString *problem);

/*
 * Makes a path say what Linux does with it. A macvlan sends by its parent. A VRF device ignores the
 * gateway, and so does IPv4 if the gateway is the link's own address.
 */
void mirror_resolve_hop(const struct view *view, struct hop_info *hop);
/* Whether packets end at a link to which a route in `table` sends them. */
bool mirror_hop_discards(const struct view_link *link, uint32_t table);
/* The headend behavior of a seg6 mode, or HEADEND_COUNT if it is not mirrored. */
enum headend mirror_headend(int mode);
