/* Finding neighbors and keeping them fresh (RFC 4861 7.3, for ARP too). */
#pragma once

#include "datapath/options.h"
#include "fib/paths/links.h"

struct resolver {
	struct fib *fib;
	/* Returns false if the solicitation could not be sent. */
	bool (*solicit)(void *context, const struct datapath_request *request);
	void *context;
};

/* After these, paths_propagate() moves the traffic. */
void neighbors_take_event(const struct resolver *resolver, const struct datapath_event *event);
void neighbors_tick(const struct resolver *resolver, uint64_t now);

/* Tells them of our addresses, on the links that came up or were given others. */
void neighbors_announce(const struct resolver *resolver, uint64_t now);
/* After a link came up: another station may be at its far end. */
void neighbors_recheck(struct fib *fib, unsigned device);

/* "static", "incomplete", "stale", "reachable" or "failed". */
const char *neighbor_state_name(const struct neighbor *neighbor);
