/* The routes of a commit. A node has millions, so they are offers with an owner, and not objects.
 */
#pragma once

#include "change.h"

/* Comes after the transaction's VRFs are there, and before values are worked out. */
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
 * A route of the file or of `apply` comes before a port's subnet, whatever its distance. Returns
 * whether that puts this route last: it is the kernel's connected route, or has a higher metric.
 */
bool route_is_overridden(const struct rib_entry *route);
