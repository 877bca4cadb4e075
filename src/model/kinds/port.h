/* A port is a device, or a VLAN on one. */
#pragma once

#include "model/change.h"

#define MIN_MTU 68
#define MIN_IP6_MTU 1280
#define DEFAULT_MTU 1500U

/* One of the two, or for a port that only `replay` uses neither. */
struct wire_spec {
	struct spec_text device;
	struct spec_text interface;
};

enum bond_mode {
	BOND_LACP,
	BOND_ACTIVE_BACKUP
};

/* RFC 3704 2.2 and 2.4 */
enum source_check {
	VERIFY_NONE,
	VERIFY_STRICT,
	VERIFY_LOOSE,
	SOURCE_CHECK_COUNT
};

struct port_spec {
	struct spec_text name;
	struct wire_spec wire;
	SPEC_LIST(struct wire_spec) members; /* of a bond, in place of that */
	enum bond_mode bond_mode;
	struct spec_text host_interface;
	struct spec_text parent;
	struct spec_text vrf;
	struct spec_text xconnect;
	struct spec_text filter;
	enum source_check verify_source;
	SPEC_LIST(struct ip_prefix) addresses;
	struct mac_addr mac;
	uint16_t vlan;
	uint16_t mtu; /* 0 if not given */
	bool has_mac;
	bool has_edge;
	bool edge;
	bool shutdown;
	bool keeps_tag;
	bool requires_hmac;
	bool has_no_prefix_routes;
};

/* With what the kernel adds. */
struct port_value {
	struct object *parent; /* NULL for a device */
	struct object *vrf;
	struct object *xconnect;
	struct object *filter;
	unsigned device;             /* of a device; see port_device() */
	struct ip_prefix *addresses; /* the spec's come last */
	unsigned address_count;
	unsigned mtu;
	bool edge;
	bool shutdown;
	bool has_prefix_routes; /* its addresses bring the routes to their subnets */
};

extern const struct kind_ops port_kind;
extern const char *const source_check_names[SOURCE_CHECK_COUNT];

static inline bool port_inspects(const struct port_spec *port)
{
	return port->filter.at || port->verify_source || port->requires_hmac;
}

/* Its own, or a bond's members. */
static inline const struct wire_spec *port_wires(const struct port_spec *port, size_t *count)
{
	*count = SPEC_COUNT(port->members) ?: 1;
	return SPEC_COUNT(port->members) ? SPEC_ITEMS(port->members) : &port->wire;
}

/* What a bridge claims of each member. */
struct key port_membership(const struct object *port);
/* NULL if it is in none. */
struct object *port_bridge(const struct model *model, const struct object *port);
/* False for a port in a bridge or a pseudowire, and for one that a commit has removed. */
bool port_is_routed(const struct model *model, const struct object *port);
/* For `check`: finds fault with `field` if the port is in a bridge or a pseudowire. */
void port_require_routed(struct change *change, const void *field, const struct object *port);

/* Of its tap, or its VLAN on that. */
const char *port_host_name(const struct object *port);

/* For a port of a valid model. A VLAN has its parent's device. */
unsigned port_device(const struct object *port);
/* The MAC in force, which may have been set on the tap. */
struct mac_addr port_mac(const struct model *model, const struct object *port);
/* The MAC that the file or the device gives it. */
struct mac_addr port_given_mac(const struct model *model, const struct object *port);
/* As the file gives it, whatever the kernel has set. */
unsigned mtu_of_device(const struct port_spec *device);
/* Of any port. */
unsigned ports_largest_mtu(const struct model *model);
