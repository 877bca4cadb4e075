/* The neighbor cache (RFC 4861 7.3, for ARP too). It outlives the tables that it fills in. */
#pragma once

#include "datapath/datapath.h"

struct neighbors;

/* Returns false if the solicitation could not be sent. */
typedef bool neighbors_solicit_fn(void *context, const struct datapath_request *request);

struct neighbors *neighbors_new(neighbors_solicit_fn *solicit, void *context);
void neighbors_free(struct neighbors *neighbors);

/* Writes what is known into `fib`, and starts resolving its next hops. */
void neighbors_apply(struct neighbors *neighbors, struct fib *fib);
/* Only the latter, for the next hops from number `first` on. */
void neighbors_pin(struct neighbors *neighbors, const struct fib *fib, size_t first);

/* These two return whether a next hop came up or went down. */
bool neighbors_hear(struct neighbors *neighbors, struct fib *fib,
		    const struct datapath_event *event);
bool neighbors_tick(struct neighbors *neighbors, struct fib *fib, uint64_t now);

/* After a link came up: another station may be at its far end. */
void neighbors_recheck(struct neighbors *neighbors, unsigned device);

/* "static", "incomplete", "stale", "reachable" or "failed". `confirmed` is 0 for never. */
const char *neighbors_state(const struct neighbors *neighbors,
			    const struct fib_adjacency *adjacency, uint64_t *confirmed);
size_t neighbors_count(const struct neighbors *neighbors);
