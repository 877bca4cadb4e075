/*
 * The routes in a commit. A node has millions of routes, so each is only a RIB entry with an owner,
 * and not a full object.
 */
#pragma once

#include "change.h"

/*
 * Adds and removes the transaction's routes. Call it once the VRFs exist, before values are
 * derived.
 */
void routes_stage(struct commit *commit);
/*
 * Removes the kernel's routes to the subnets of ports that go, or that stop routing. The kernel
 * deletes those once the change has reached it, so they must not hold the change up.
 */
void routes_remove_connected(struct commit *commit);
void routes_check(struct commit *commit);
void routes_undo(struct commit *commit);
void routes_finish(struct commit *commit);

/*
 * Whether a kernel route loses, whatever its distance, to a route of another owner. That holds for
 * the kernel's connected route and those behind it, since configured routes win over a subnet.
 */
bool route_is_overridden(const struct rib_entry *route);
