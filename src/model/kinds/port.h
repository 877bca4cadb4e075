/* A port is a device, a bond, or a VLAN on one of those. */
#pragma once

#include "model/change.h"

#define MIN_MTU 68
#define MIN_IP6_MTU 1280
#define DEFAULT_MTU 1500U

/* A DPDK device or a kernel interface. A port that only `replay` uses may have neither. */
struct wire_spec {
	struct spec_text device;
	struct spec_text interface;
};

enum bond_mode {
	BOND_LACP,
	BOND_ACTIVE_BACKUP
};

/* What a bond tells its partner, so that several nodes seem to be one system (RFC 7432 5). */
struct lacp_identity {
	struct mac_addr system;
	uint16_t key;
	uint16_t first_port; /* 0 if the bond is a system of its own */
};

/* The modes of uRPF (RFC 3704 2.2 and 2.4). */
enum source_check {
	VERIFY_NONE,
	VERIFY_STRICT,
	VERIFY_LOOSE,
	SOURCE_CHECK_COUNT
};

struct port_spec {
	struct spec_text name;
	struct wire_spec wire;
	SPEC_LIST(struct wire_spec) members; /* a bond has these in place of `wire` */
	enum bond_mode bond_mode;
	struct lacp_identity lacp;
	struct spec_text host_interface;
	struct spec_text parent;
	struct spec_text vrf;
	struct spec_text xconnect;
	struct spec_text filter;
	struct spec_text qos;
	uint32_t shape_kbps; /* 0 if it is not shaped */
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

/* A port's settings in force, which include the kernel's overlay. */
struct port_value {
	struct object *parent; /* NULL for a device */
	struct object *vrf;
	struct object *xconnect;
	struct object *filter;
	struct object *qos;          /* its own profile; or for a shaped VLAN, its parent's */
	unsigned device;             /* only set for a device; see port_device() */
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

static inline bool port_has_queues(const struct port_spec *port)
{
	return port->qos.at || port->shape_kbps;
}

/* The port's own device, or the members of its bond. */
static inline const struct wire_spec *port_wires(const struct port_spec *port, size_t *count)
{
	*count = SPEC_COUNT(port->members) ?: 1;
	return SPEC_COUNT(port->members) ? SPEC_ITEMS(port->members) : &port->wire;
}

/*
 * A bridge holds each of its ports by a unique key, and so does an attachment. They call the first
 * function from derive(), and the second from check(). `port` may be NULL.
 */
void port_take_membership(struct change *change, const struct object *port);
void port_check_membership(struct change *change, const void *field, const struct object *port);
/* From check(): adds an error at `field` unless the port is NULL, or is in `bridge`. */
void port_require_bridge(struct change *change, const void *field, const struct object *port,
			 const struct object *bridge);
/* The bridge or the attachment that holds a port, or NULL. */
struct object *port_holder(const struct model *model, const struct object *port);
/* The bridge that a port is in, or NULL. */
struct object *port_bridge(const struct model *model, const struct object *port);
/* False for a port in a bridge or a pseudowire, and for one that a commit has removed. */
bool port_is_routed(const struct model *model, const struct object *port);
/* From check(): adds an error at `field` if the port is in a bridge or a pseudowire. */
void port_require_routed(struct change *change, const void *field, const struct object *port);

/* The name of the port's interface in the kernel: its tap, or its VLAN on the tap. */
const char *port_host_name(const struct object *port);

/* The index of a port's device, in a valid model. A VLAN has its parent's. */
unsigned port_device(const struct object *port);
/* The MAC in force, which may have been set on the tap. */
struct mac_addr port_mac(const struct model *model, const struct object *port);
/* The MAC that the file or the device gives it. */
struct mac_addr port_given_mac(const struct model *model, const struct object *port);
/* A device's MTU as the file gives it, whatever the kernel has set. */
unsigned mtu_of_device(const struct port_spec *device);
/* The largest MTU of all ports. */
unsigned ports_largest_mtu(const struct model *model);
