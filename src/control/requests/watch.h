/* `trace` and `capture`: watchers for each client, emptied as fast as the client reads. */
#pragma once

#include "control/client.h"

void watch_handle(struct client *client, json_t *request);
