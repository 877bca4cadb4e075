#pragma once

#include "control/client.h"

/* All of them, if `name` is NULL. */
void show_policies(struct client *client, const char *name);
