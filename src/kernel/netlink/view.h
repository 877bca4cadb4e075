/*
 * The view is a copy of the kernel's links, addresses, neighbors and nexthop objects. Routes are
 * kept only in the model.
 */
#pragma once

#include "messages.h"

struct view_link {
	struct link_info is;
	GArray *addresses; /* struct address_info */
	GArray *neighbors; /* struct neighbor_info: the permanent ones */
	char *port;        /* NULL if it is none of the node's */
	bool has_routes;   /* the port routes in the VRF that the kernel has the link in */
};

struct view {
	GTree *links;         /* by index */
	GHashTable *vrfs;     /* their links, by table */
	GHashTable *nexthops; /* struct nexthop_info, by ID */
};

/* The bits that view_take() returns. */
enum {
	VIEW_INTERFACES_CHANGED = 1,
	/* The kernel may have changed routes, and does not say so. */
	VIEW_ROUTES_MAY_DIFFER = 2,
};

#define FOR_EACH_LINK(link, view) \
	for (struct view_link * (link) = view_link_from(view, 0); (link); \
	     (link) = view_link_from(view, (link)->is.index + 1))
#define FOR_EACH_ADDRESS(address, link) \
	FOR_EACH(address, (const struct address_info *)(void *)(link)->addresses->data, \
		 (link)->addresses->len)

void view_init(struct view *view);
void view_clear(struct view *view);
unsigned view_take(struct view *view, const struct nlmsghdr *message);

/* Each lookup returns NULL if there is no such object. */
struct view_link *view_link(const struct view *view, uint32_t index);
struct view_link *view_link_from(const struct view *view, uint32_t index);
const struct view_link *view_vrf(const struct view *view, uint32_t table);
const struct nexthop_info *view_nexthop(const struct view *view, uint32_t id);
/* The link that a route out of `index` leaves by: for a macvlan, its parent. */
const struct view_link *view_egress(const struct view *view, uint32_t index);

bool view_has_address(const struct view_link *link, const struct ip_addr *address);
/* A link's first routable address of that family that is in use, or NULL. */
const struct ip_addr *view_first_address(const struct view_link *link, enum ip_family family);
