/* The way out of the burst loops, at whatever stage a packet has reached. */
#pragma once

#include "burst.h"

/* Hands packet `i` to the code that takes one packet at a time, with what counters are owed for it.
 */
void slow_path_take(struct datapath *dp, struct burst *b, size_t i);
/* Before the burst is sent. The `routed` packets have adjacencies. */
void notify_observer(const struct datapath *dp, const struct burst *b, packet_mask routed);
