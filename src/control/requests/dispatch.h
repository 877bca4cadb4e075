#pragma once

#include "control/client.h"

void dispatch_request(struct client *client, json_t *request);
