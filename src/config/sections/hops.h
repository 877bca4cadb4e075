/* Reads and writes `via` and `backup`, which routes and SIDs share. */
#pragma once

#include "config/section.h"
#include "model/kinds/nexthop_group.h"

struct hop_user {
	enum ip_family family;          /* of the packets, or IP_FAMILIES for either */
	const struct ip_prefix *prefix; /* this and `vrf` are the route's, or NULL for a SID */
	const char *vrf;
};

void read_hops(struct reader *r, node_ref via, node_ref backup, const struct hop_user *user,
	       struct nexthop_group_spec *nhg);
void write_hops(struct printer *p, const struct nexthop_group_spec *nhg);
