/*
 * Finds the row of a stored route. An index in the file would make each batch of routes rewrite a
 * page for each route, so rows are appended in the order in which they come, and indexed in memory.
 */
#pragma once

#include "records.h"

struct route_ids;

struct route_ids *route_ids_new(void);
void route_ids_free(struct route_ids *ids);

/* Returns the ID of the route's row, or 0 if it has none. */
int64_t route_ids_get(struct route_ids *ids, const char *owner, const struct record *route);
/* With the ID 0, it forgets the route. */
void route_ids_set(struct route_ids *ids, const char *owner, const struct record *route,
		   int64_t id);
