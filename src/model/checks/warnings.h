/*
 * Warns of probable mistakes in a transaction that only the whole model can show. Each function
 * adds to the warnings of the commit's transaction.
 */
#pragma once

#include "model/change.h"

/* Warns of each VRF that only one object names, which suggests a misspelling. */
void warn_of_lone_vrfs(const struct commit *commit);
/* Warns if the route that `item` has just become loses to another owner's. */
void warn_if_route_loses(const struct commit *commit, const struct route_item *item,
			 const struct route *route);
