/* A VRF is made by naming it. Its spec is that name. */
#pragma once

#include "model/change.h"

struct vrf {
	struct object object;
	struct rib routes[IP_FAMILIES];
	struct rib subnets[IP_FAMILIES];   /* marks of its ports */
	struct rib next_hops[IP_FAMILIES]; /* marks of the targets that look for a port here */
};

extern const struct kind_ops vrf_kind;

struct object *vrf_share_default(struct commit *commit);
/* For `derive`. With no name it is the default VRF. */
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
