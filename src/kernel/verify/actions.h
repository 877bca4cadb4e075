/*
 * Describes what a kernel route or a RIB entry does with a packet. The texts are equal if the two
 * do the same.
 */
#pragma once

#include "kernel/mirror/batch.h"

#define ACTION_DROPS "drops"

struct action {
	GString *text;
	GString *flavor; /* a SID's CSID flavor, which a locator may change */
	/* the kernel's route has a path out of an interface that is no port */
	bool leaves_the_node;
};

/* `view` has the kernel's links and nexthop objects, and `batch` says which links are ports. */
void action_of_route(struct action *action, const struct batch *batch, const struct view *view,
		     struct route_info *route);
/* `rib_entry` is NULL for no route. */
void action_of_rib_entry(struct action *action, const struct rib_entry *rib_entry);
