/* What the kernel's route and the node's each do with a packet, in words that are equal if they do
 * the same. */
#pragma once

#include "kernel/mirror/batch.h"

#define ACTION_DROPS "drops"

struct action {
	GString *text;
	GString *flavor;      /* a SID's CSID flavor, which a locator may change */
	bool leaves_the_node; /* the kernel's route has a path out of an interface that is no port
			       */
};

/* `view` has the kernel's links and nexthop objects, and `batch` says which links are ports. */
void action_of_route(struct action *action, const struct batch *batch, const struct view *view,
		     struct route_info *route);
/* `rib_entry` is NULL for no route. */
void action_of_rib_entry(struct action *action, const struct rib_entry *rib_entry);
