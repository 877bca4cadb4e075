/* `show vrfs` and `show owners`: each, with counts of what it has. */
#pragma once

#include "control/client.h"

void show_vrfs(struct client *client, const struct state *state);
void show_owners(struct client *client, const struct state *state);
