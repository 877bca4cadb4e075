/*
 * A next-hop group is where a route or a SID sends packets: next hops and backups, or a policy.
 * Equal groups are one shared object. A group with nothing set discards.
 */
#pragma once

#include "model/change.h"

struct hop_spec {
	struct spec_text port;
	struct spec_text vrf;
	struct ip_addr address;
	bool has_address;
	bool is_recursive;
	/*
	 * A recursive next hop inside its own route's prefix must not resolve through that route.
	 * This is the shortest prefix length that it may match.
	 */
	uint8_t least_match;
	uint16_t weight;
};

struct nexthop_group_spec {
	SPEC_LIST(struct hop_spec) hops; /* `via`, then `backup` */
	spec_inner segments;             /* a struct policy_spec */
	struct spec_text policy;
	struct spec_text backup_policy;
	struct spec_text vrf; /* the route's VRF, if a next hop is looked up there */
	uint16_t via_count;
	bool is_local;
};

/* Whether the next hop is only a VRF, in which the packet's destination is looked up again. */
static inline bool hop_is_vrf(const struct hop_spec *hop)
{
	return hop->vrf.at && !hop->port.at && !hop->has_address && !hop->is_recursive;
}

/* `hops` has each next hop's port, or its VRF if it has no port. */
struct nexthop_group_value {
	struct object *policy;
	struct object *backup_policy;
	struct object *vrf;
	struct object **hops;
};

extern const struct kind_ops nexthop_group_kind;
