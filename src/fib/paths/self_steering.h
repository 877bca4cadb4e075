/*
 * Finds the lists of a policy with candidates or probes that can only leave through that same
 * policy. Propagating conditions cannot settle those: such a policy changes the route to its own
 * first segment by going down, so it would swing, or stay as earlier changes had left it.
 */
#pragma once

#include "graph.h"

struct self_steering {
	bool is_found;
	bool is_possible; /* the list leads through a policy or a recursive next hop, which may
			   * change
			   */
};

/* Goes by routes, links, neighbors and probes alone, and by no health that follows from them. */
struct self_steering self_steering_of(fib_entry list);
