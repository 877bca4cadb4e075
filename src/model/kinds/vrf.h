/* A VRF is made by naming it. Its spec is that name. */
#pragma once

#include "model/change.h"

struct vrf {
	struct object object;
	struct table routes[IP_FAMILIES];
	struct table subnets[IP_FAMILIES];   /* marks of its ports */
	struct table next_hops[IP_FAMILIES]; /* marks of the targets that look for a port here */
};

extern const struct kind_ops vrf_kind;

struct object *vrf_share_default(struct commit *commit);
/* For `derive`. With no name it is the default VRF. */
struct object *vrf_use(struct change *change, const struct spec_text *name);

static inline struct table *vrf_routes(const struct object *vrf, enum ip_family family)
{
	return &((struct vrf *)vrf)->routes[family];
}

static inline struct object *vrf_of_route(const struct route *route)
{
	const struct prefix *at = route->offer.at;

	return &CONTAINER_OF(at->table - at->key.addr.family, struct vrf, routes)->object;
}
