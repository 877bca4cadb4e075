#include "ports.h"

#include <net/if.h>

#include "model/kinds/port.h"

static const char *const keys[] = {"name",     "device",    "interface", "mac",
				   "mtu",      "addresses", "vrf",       "parent",
				   "vlan",     "edge",      "xconnect",  "host-interface",
				   "shutdown", "keep-tag",  NULL};
enum {
	NAME,
	DEVICE,
	INTERFACE,
	MAC,
	MTU,
	ADDRESSES,
	VRF,
	PARENT,
	VLAN,
	EDGE,
	XCONNECT,
	HOST_INTERFACE,
	SHUTDOWN,
	KEEP_TAG
};

static void read_addresses(struct reader *r, node_ref list, struct port_spec *port)
{
	struct seen seen = {0};

	DRAFT_RESERVE(&r->spec, port->addresses, item_count(list));
	FOR_EACH_ITEM(r, item, list) {
		struct ip_prefix address;

		if (!read_prefix(r, item, &address))
			continue;
		if (!ip_is_unicast(&address.addr))
			fault(r, item, "%s cannot be a port's address; use a unicast one",
			      ip_text(&address.addr).text);
		else if (!seen_first(r, &seen, &address.addr, sizeof(address.addr)))
			fault(r, item, "duplicate address %s; remove one",
			      ip_text(&address.addr).text);
		else
			spec_mark(r,
				  memcpy(SPEC_APPEND(port->addresses), &address, sizeof(address)),
				  item);
	}
	arena_clear(&seen.arena);
}

static void read_device(struct reader *r, const struct fields *f, struct port_spec *port)
{
	const char *device = spec_read_text(r, &port->device, f->at[DEVICE]);
	const char *interface = spec_read_text(r, &port->interface, f->at[INTERFACE]);

	if (device && interface)
		fault(r, f->at[INTERFACE], "a port has a device or an interface; remove one");
	if (interface && (strlen(interface) >= IF_NAMESIZE || strpbrk(interface, ",= /")))
		fault(r, f->at[INTERFACE], "\"%s\" cannot name a kernel interface; see `ip link`",
		      interface);
	if (f->at[VLAN])
		fault(r, f->at[VLAN], "a VLAN needs \"parent\"; name the port that carries it");
}

static void read_vlan(struct reader *r, const struct fields *f, struct port_spec *port)
{
	spec_read_text(r, &port->parent, f->at[PARENT]);
	port->vlan = read_number(r, required(r, f, VLAN), 1, 4094, 0);
	spec_mark(r, &port->vlan, f->at[VLAN]);
	if (f->at[DEVICE] || f->at[INTERFACE])
		fault(r, f->at[PARENT],
		      "a VLAN uses its parent's device; remove one of the two keys");
}

static void read_settings(struct reader *r, const struct fields *f, struct port_spec *port)
{
	if (f->at[PARENT])
		read_vlan(r, f, port);
	else
		read_device(r, f, port);
	port->has_mac = read_mac(r, f->at[MAC], &port->mac);
	spec_mark(r, &port->mac, f->at[MAC]);
	port->mtu = read_number(r, f->at[MTU], MIN_MTU, MAX_MTU, 0);
	spec_mark(r, &port->mtu, f->at[MTU]);
	spec_read_vrf(r, &port->vrf, f->at[VRF]);
	spec_read_name(r, &port->host_interface, f->at[HOST_INTERFACE]);
	port->shutdown = read_flag(r, f->at[SHUTDOWN]);
	port->has_edge = f->at[EDGE];
	port->edge = read_flag(r, f->at[EDGE]);
	spec_read_text(r, &port->xconnect, f->at[XCONNECT]);
	if (f->at[XCONNECT] && item_count(f->at[ADDRESSES]))
		fault(r, f->at[ADDRESSES],
		      "a pseudowire's port does not route; move the addresses to a VLAN on it");
	port->keeps_tag = read_flag(r, f->at[KEEP_TAG]);
	if (port->keeps_tag && (!f->at[PARENT] || !f->at[XCONNECT]))
		fault(r, f->at[KEEP_TAG], "keep-tag is for a VLAN with \"xconnect\"; %s",
		      f->at[PARENT] ? "add that key" : "a whole device keeps its tags anyway");
	read_addresses(r, f->at[ADDRESSES], port);
}

static void read_port(struct reader *r, node_ref item)
{
	struct port_spec *port = spec_begin(r, item, sizeof(*port));
	struct fields f;

	if (!port || !read_fields(r, item, "a port", keys, &f))
		return;

	const char *name = spec_read_name(r, &port->name, required(r, &f, NAME));

	if (name && strpbrk(name, "/="))
		fault(r, f.at[NAME],
		      "a port's name becomes a file name; leave out \"/\" and \"=\"");
	if (!reads_only_keys(r))
		read_settings(r, &f, port);
	if (name)
		spec_submit(r, KIND_PORT, item);
}

/* With the device's own MAC, which its link-local address and its share of the flows come from. */
static void write_port(struct printer *p, const struct model *model, const struct object *object)
{
	const struct port_spec *port = object->spec;
	const struct port_value *value = object->value;
	struct mac_addr mac = port_mac(model, object);

	put_spec_text(p, keys[NAME], &port->name);
	put_spec_text(p, keys[DEVICE], &port->device);
	put_spec_text(p, keys[INTERFACE], &port->interface);
	put_spec_text(p, keys[HOST_INTERFACE], &port->host_interface);
	put_spec_text(p, keys[PARENT], &port->parent);
	if (port->vlan)
		put_number(p, keys[VLAN], port->vlan);
	if (port->has_mac || !port->vlan)
		put_text(p, keys[MAC], mac_text(&mac).text);
	if (port->mtu ||
	    value->mtu != (value->parent ? ((const struct port_value *)value->parent->value)->mtu
					 : DEFAULT_MTU))
		put_number(p, keys[MTU], value->mtu);
	if (port->vrf.at || value->vrf != model->default_vrf)
		put_text(p, keys[VRF], object_name(value->vrf));
	if (value->shutdown && (port->shutdown || !value->parent ||
				!((const struct port_value *)value->parent->value)->shutdown))
		put_flag(p, keys[SHUTDOWN], true);
	if (port->has_edge)
		put_flag(p, keys[EDGE], port->edge);
	put_spec_text(p, keys[XCONNECT], &port->xconnect);
	if (port->keeps_tag)
		put_flag(p, keys[KEEP_TAG], true);
	if (!value->address_count)
		return;
	put_open(p, keys[ADDRESSES], '[');
	FOR_EACH(address, value->addresses, value->address_count)
		put_text(p, NULL, ip_prefix_text(address).text);
	put_close(p, ']');
}

const struct section ports_section = {"ports", KIND_PORT, false, read_port, write_port};
