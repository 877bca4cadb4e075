/* The counters in DPDK's telemetry, which calls from a thread of its own. */
#pragma once

#include "node.h"

/* NULL stops it. */
void telemetry_serve(struct node *node);
