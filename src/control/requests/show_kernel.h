/* `show kernel`: the state of the mirror, and of the way to the host. */
#pragma once

#include "control/client.h"

void show_kernel(struct client *client, bool verifies);
