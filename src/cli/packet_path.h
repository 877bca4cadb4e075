/*
 * Follows a packet through a network, for `explain`. Each node's configuration is loaded, and the
 * real datapath forwards the packet there and traces what it does.
 */
#pragma once

#include <jansson.h>

#include "control/state.h"

struct path_node_config {
	char *name;
	struct state state; /* a configuration without ports only supplies SID structures */
};

struct path_query {
	struct path_node_config *nodes;
	size_t node_count;
	GByteArray *packet; /* from its IP header on */
	bool lacks_secret;  /* set if an HMAC could not be verified because its secret is missing */
	bool has_no_flow;   /* the packet is made up, and so takes the first of several paths */
	GArray *segments;   /* those that were spelled out, as struct csid_sid; may be NULL */
	const struct path_node_config *start; /* may be NULL */
	const struct fib_vrf *vrf;            /* at `start` */
	const struct fib_interface *port;     /* at `start`; may be NULL */
};

/* The node whose address or SID the packet is for now, or NULL. */
const struct path_node_config *path_query_owner(const struct path_query *query);

/* Returns {"hops": [...], "ultimate_destination": ..., "dropped": null or {...}}. */
json_t *path_query_run(struct path_query *query);
void path_query_clear(struct path_query *query);
