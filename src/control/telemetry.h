/* Serves the counters through DPDK's telemetry, which calls from a thread of its own. */
#pragma once

#include "node.h"

/* Starts serving a node, or with NULL stops. */
void telemetry_serve(struct node *node);
