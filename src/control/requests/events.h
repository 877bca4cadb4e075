/* `show events` and `monitor`: the event log, as rows. */
#pragma once

#include "control/client.h"

void show_events(struct client *client, json_t *request);
void monitor_handle(struct client *client, json_t *request);
