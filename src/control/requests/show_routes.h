/* `show routes`. Changes go on between the slices of a long listing. */
#pragma once

#include "control/client.h"

/* `vrf` and `address` may be NULL. */
void show_routes(struct client *client, const struct object *vrf, const char *address);
