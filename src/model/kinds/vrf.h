/* A VRF exists while something names it. Its spec is only that name, and it holds the RIBs. */
#pragma once

#include "model/change.h"

struct vrf {
	struct object object;
	struct rib routes[IP_FAMILIES];
	struct rib subnets[IP_FAMILIES];   /* its ports, by subnet */
	struct rib next_hops[IP_FAMILIES]; /* the next-hop groups that look for a port here */
};

extern const struct kind_ops vrf_kind;

struct object *vrf_share_default(struct commit *commit);
/* Uses a VRF from derive(). With an empty name it returns the default VRF. */
struct object *vrf_use(struct change *change, const struct spec_text *name);

static inline struct rib *vrf_routes(const struct object *vrf, enum ip_family family)
{
	return &((struct vrf *)vrf)->routes[family];
}

static inline struct object *vrf_of_route(const struct route *route)
{
	const struct rib_prefix *at = route->rib_entry.at;

	return &CONTAINER_OF(at->rib - at->key.addr.family, struct vrf, routes)->object;
}
