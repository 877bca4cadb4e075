/* A packet's way through a network. Each node's own datapath forwards it, and tells what it does.
 */
#pragma once

#include <jansson.h>

#include "control/state.h"

struct journey_node {
	char *name;
	struct state state; /* with no ports, it only tells the structure of SIDs */
};

struct journey {
	struct journey_node *nodes;
	size_t node_count;
	GByteArray *packet; /* from its IP header on */
	bool lacks_secret;  /* set if an HMAC could not be verified for that */
	bool has_no_flow;   /* it is made up, and so takes the first of several paths */
	GArray *segments;   /* those that were spelled out, as struct csid_sid; may be NULL */
	const struct journey_node *start; /* may be NULL */
	const struct fib_vrf *vrf;        /* at `start` */
	const struct fib_interface *port; /* likewise; may be NULL */
};

/* The node whose address or SID the packet is for now, or NULL. */
const struct journey_node *journey_owner(const struct journey *journey);

/* Returns {"hops": [...], "ultimate_destination": ..., "dropped": null or {...}}. */
json_t *journey_follow(struct journey *journey);
void journey_clear(struct journey *journey);
