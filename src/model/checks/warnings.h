/* What a transaction probably gets wrong, and only the model as a whole can show. */
#pragma once

#include "model/change.h"

/* Each adds to the warnings of the commit's transaction. */
void warn_of_lone_vrfs(const struct commit *commit);
/* `route` is what `item` has just become. */
void warn_if_route_loses(const struct commit *commit, const struct route_item *item,
			 const struct route *route);
