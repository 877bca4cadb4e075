/* The tables of `show`, a row at a time. */
#pragma once

#include "control/client.h"

void show_handle(struct client *client, json_t *request);
