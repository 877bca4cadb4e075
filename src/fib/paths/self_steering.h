/*
 * Finds the lists of a policy with candidates or probes that can only leave through that same
 * policy. The path graph cannot decide those: by going down, such a policy changes the route to its
 * own first segment, so it would oscillate or depend on the order of past changes.
 */
#pragma once

#include "graph.h"

struct self_steering {
	bool is_found;
	bool is_possible; /* the list leads through a policy or a recursive next hop */
};

/* Reads only routes, links, neighbors and probes, and no health that is derived from them. */
struct self_steering self_steering_of(fib_entry list);
