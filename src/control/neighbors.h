/*
 * Resolves neighbors by ND and ARP, and refreshes them before they expire (RFC 4861 7.3). Workers
 * send the solicitations.
 */
#pragma once

#include "datapath/options.h"
#include "fib/paths/links.h"

struct resolver {
	struct fib *fib;
	/* Returns false if the solicitation could not be sent. */
	bool (*solicit)(void *context, const struct datapath_request *request);
	void *context;
};

/*
 * Acts on a worker's event about a neighbor. Call paths_propagate() after this and after
 * neighbors_tick().
 */
void neighbors_take_event(const struct resolver *resolver, const struct datapath_event *event);
/* Takes a neighbor that the kernel knows as stale, so that it is used at once and then checked. */
void neighbors_adopt(const struct resolver *resolver, const struct fib_interface *port,
		     const struct ip_addr *address, const struct mac_addr *mac, uint64_t now);
void neighbors_tick(const struct resolver *resolver, uint64_t now);

/* Announces our addresses on the links that have come up, or whose addresses have changed. */
void neighbors_announce(const struct resolver *resolver, uint64_t now);
/*
 * Solicits a device's neighbors again after its link has come up, since other stations may be there
 * now.
 */
void neighbors_recheck(struct fib *fib, unsigned device);

/* "static", "incomplete", "stale", "reachable" or "failed". */
const char *neighbor_state_name(const struct neighbor *neighbor);
