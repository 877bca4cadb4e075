/* What the kernel adds to objects that belong to others. Their values take it in. */
#pragma once

#include "model/change.h"

/* For the port of this name, if there is one. */
struct port_overlay_spec {
	struct spec_text name;
	struct spec_text vrf;
	SPEC_LIST(struct ip_prefix) addresses;
	SPEC_LIST(struct mac_addr) macvlans; /* further MACs that it receives on */
	struct ip_addr borrowed;             /* see `has_borrowed` */
	struct mac_addr mac;
	uint16_t mtu;      /* 0 to leave it */
	bool has_routes;   /* the kernel's tables have the routes for its addresses */
	bool has_borrowed; /* it has no IPv4 address, and sends from that of the loopback */
	bool has_mac;
	bool has_shutdown;
	bool shutdown;
};

/* For a node whose file has none. */
struct source_overlay_spec {
	struct ip_addr source;
	bool is_tunsrc; /* set with `ip sr tunsrc`, and so perhaps no address of the kernel's */
};

extern const struct kind_ops port_overlay_kind, source_overlay_kind;

/* NULL if there is none. */
const struct port_overlay_spec *port_overlay_of(const struct model *model,
						const struct object *port);
