#pragma once

#include "control/client.h"

void show_policies(struct client *client, const struct state *state);
