/*
 * An overlay is what the kernel adds to an object of another owner, such as the addresses on a
 * port's tap. That object's value combines its own spec with the overlay.
 */
#pragma once

#include "model/change.h"

/* Applies to the port of the same name, if there is one. */
struct port_overlay_spec {
	struct spec_text name;
	struct spec_text vrf;
	SPEC_LIST(struct ip_prefix) addresses;
	SPEC_LIST(struct mac_addr) macvlans; /* further MACs that it receives on */
	struct ip_addr borrowed;             /* see `has_borrowed` */
	struct mac_addr mac;
	uint16_t mtu;      /* 0 keeps the port's own */
	bool has_routes;   /* the kernel's tables have the routes for its addresses */
	bool has_borrowed; /* it has no IPv4 address, and sends from that of the loopback */
	bool has_mac;
	bool has_shutdown;
	bool shutdown;
};

/* The source address, for a node whose file gives none. */
struct source_overlay_spec {
	struct ip_addr source;
	bool is_tunsrc; /* set with `ip sr tunsrc`, and so perhaps no address of the kernel's */
};

extern const struct kind_ops port_overlay_kind, source_overlay_kind;

/* A port's overlay, or NULL. */
const struct port_overlay_spec *port_overlay_of(const struct model *model,
						const struct object *port);
