/* One echo request for each client, and its answer. */
#pragma once

#include "control/client.h"

void ping_handle(struct client *client, json_t *request);
void ping_answered(const struct clients *clients, const struct datapath_event *event);
