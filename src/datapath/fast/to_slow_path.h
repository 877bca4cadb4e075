/*
 * The one place where the fast path hands a packet to the slow path, at whatever stage it has
 * reached.
 */
#pragma once

#include "burst.h"

/*
 * Makes a struct packet out of packet `i` and the burst's history, and has the slow path finish it.
 */
void slow_path_take(struct datapath *dp, struct burst *b, size_t i);
/*
 * Tells the observer which frames the fast path is about to send. The `routed` packets have
 * adjacencies.
 */
void notify_observer(const struct datapath *dp, const struct burst *b, packet_mask routed);
/*
 * Tells the sampler what the stages have done to its packet, if that is in the burst. Should the
 * slow path take the packet, its steps tell the rest.
 */
void describe_sampled(const struct datapath *dp, const struct burst *b, packet_mask routed);
