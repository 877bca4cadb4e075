/* The requests that change the node. */
#pragma once

#include "control/client.h"

void reload_handle(struct client *client, json_t *request);
void apply_handle(struct client *client, json_t *request);
void route_handle(struct client *client, json_t *request);
