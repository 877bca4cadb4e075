/* A packet's way through a network, worked out from the nodes' tables and the endpoints' steps. */
#pragma once

#include <jansson.h>

#include "fib/fib.h"

#define JOURNEY_MAX_LAYERS 8

struct journey_node {
	char *name;
	struct fib *fib; /* with no ports, it only tells the structure of SIDs */
};

/* One IP header, with its SRH. */
struct journey_layer {
	struct ip_addr destination;
	struct csid_srh_buffer srh;
	bool has_srh;
	unsigned hop_limit;
};

struct journey {
	struct journey_node *nodes;
	size_t node_count;
	struct journey_layer layers[JOURNEY_MAX_LAYERS]; /* the outermost last */
	size_t depth;
	const struct journey_node *start; /* may be NULL */
	uint32_t vrf;                     /* at `start` */
};

/* Returns {"hops": [...], "ultimate_destination": ..., "dropped": null or {...}}. */
json_t *journey_follow(struct journey *journey);

/* The node that has the destination as a SID or address of network-wide meaning, or NULL. */
const struct journey_node *journey_owner(const struct journey *journey,
					 const struct ip_addr *destination);
