/* Reads and writes the section `ports`. */
#include "config/section.h"

#include <net/if.h>

#include "model/kinds/port.h"

static const char *const keys[] = {
	"name",          "device",     "interface", "mac",    "mtu",           "addresses",
	"vrf",           "parent",     "vlan",      "edge",   "xconnect",      "host-interface",
	"shutdown",      "keep-tag",   "bond",      "filter", "verify-source", "require-hmac",
	"prefix-routes", "shape-mbps", "qos",       NULL};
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
	KEEP_TAG,
	BOND,
	FILTER,
	VERIFY_SOURCE,
	REQUIRE_HMAC,
	PREFIX_ROUTES,
	SHAPE_MBPS,
	QOS
};
static const char *const bond_modes[] = {"lacp", "active-backup"};
static const char *const lacp_keys[] = {"system", "key", "first-port", NULL};

static void read_addresses(struct reader *r, node_ref list, struct port_spec *port)
{
	struct seen seen = {0};

	DRAFT_RESERVE(&r->spec, port->addresses, item_count(list));
	FOR_EACH_ITEM(r, item, list) {
		struct ip_prefix address;

		if (!read_prefix(r, item, &address))
			continue;
		if (!ip_is_unicast(&address.addr))
			error_at(r, item, "%s cannot be a port's address; use a unicast one",
				 ip_text(&address.addr).text);
		else if (!seen_first(r, &seen, &address.addr, sizeof(address.addr)))
			error_at(r, item, "duplicate address %s; remove one",
				 ip_text(&address.addr).text);
		else
			spec_note_place(
				r, memcpy(SPEC_APPEND(port->addresses), &address, sizeof(address)),
				item);
	}
	arena_clear(&seen.arena);
}

static void read_wire(struct reader *r, node_ref device, node_ref interface, struct wire_spec *wire)
{
	const char *text = spec_read_text(r, &wire->device, device);
	const char *name = spec_read_text(r, &wire->interface, interface);

	if (text && name)
		error_at(r, interface, "a port has a device or an interface; remove one");
	if (name && (strlen(name) >= IF_NAMESIZE || strpbrk(name, ",= /")))
		error_at(r, interface, "\"%s\" cannot name a kernel interface; see `ip link`",
			 name);
}

static void read_member(struct reader *r, node_ref item, struct wire_spec *member)
{
	static const char *const member_keys[] = {"device", "interface", NULL};
	struct fields f = {item, "a member", member_keys, {item}};

	if (item->kind != TREE_TEXT && !read_fields(r, item, f.what, member_keys, &f))
		return;
	read_wire(r, f.at[0], f.at[0] ? f.at[1] : required(r, &f, 1), member);
}

static void read_lacp(struct reader *r, node_ref node, struct port_spec *port)
{
	struct fields f;

	if (!read_fields(r, node, "\"lacp\"", lacp_keys, &f))
		return;
	if (port->bond_mode != BOND_LACP)
		error_at(r, node,
			 "an active-backup bond speaks no LACP; remove one of the two keys");
	if (read_mac(r, required(r, &f, 0), &port->lacp.system) &&
	    mac_equal(&port->lacp.system, &(struct mac_addr){0}))
		error_at(r, f.at[0],
			 "to LACP, a system of all zeros means none; choose another MAC");
	port->lacp.key = read_number(r, f.at[1], 1, UINT16_MAX, 1);
	port->lacp.first_port =
		read_number(r, required(r, &f, 2), 1, UINT16_MAX + 1 - MAX_BOND_MEMBERS, 0);
}

static void read_bond(struct reader *r, node_ref bond, struct port_spec *port)
{
	static const char *const bond_keys[] = {"members", "mode", "lacp", NULL};
	struct fields f;

	if (!read_fields(r, bond, "a bond", bond_keys, &f))
		return;
	port->bond_mode = read_choice(r, f.at[1], "bond mode", bond_modes, G_N_ELEMENTS(bond_modes),
				      BOND_LACP);
	read_lacp(r, f.at[2], port);
	if (!required(r, &f, 0))
		return;
	if (!item_count(f.at[0]) || item_count(f.at[0]) > MAX_BOND_MEMBERS) {
		error_at(r, f.at[0], "a bond needs at least one member, and the limit is %u",
			 MAX_BOND_MEMBERS);
		return;
	}
	DRAFT_RESERVE(&r->spec, port->members, item_count(f.at[0]));
	FOR_EACH_ITEM(r, item, f.at[0])
		read_member(r, item, SPEC_APPEND(port->members));
}

static void read_device(struct reader *r, const struct fields *f, struct port_spec *port)
{
	read_wire(r, f->at[DEVICE], f->at[INTERFACE], &port->wire);
	if (f->at[BOND] && (f->at[DEVICE] || f->at[INTERFACE]))
		error_at(r, f->at[BOND],
			 "a bond's devices are its members; remove one of the two keys");
	else if (f->at[BOND])
		read_bond(r, f->at[BOND], port);
	if (f->at[VLAN])
		error_at(r, f->at[VLAN], "a VLAN needs \"parent\"; name the port that carries it");
}

static void read_vlan(struct reader *r, const struct fields *f, struct port_spec *port)
{
	spec_read_text(r, &port->parent, f->at[PARENT]);
	port->vlan = read_number(r, required(r, f, VLAN), 1, 4094, 0);
	spec_note_place(r, &port->vlan, f->at[VLAN]);
	if (f->at[DEVICE] || f->at[INTERFACE] || f->at[BOND])
		error_at(r, f->at[PARENT],
			 "a VLAN uses its parent's device; remove one of the two keys");
}

static void read_settings(struct reader *r, const struct fields *f, struct port_spec *port)
{
	if (f->at[PARENT])
		read_vlan(r, f, port);
	else
		read_device(r, f, port);
	port->has_mac = read_mac(r, f->at[MAC], &port->mac);
	spec_note_place(r, &port->mac, f->at[MAC]);
	port->mtu = read_number(r, f->at[MTU], MIN_MTU, MAX_MTU, 0);
	spec_note_place(r, &port->mtu, f->at[MTU]);
	spec_read_vrf(r, &port->vrf, f->at[VRF]);
	spec_read_name(r, &port->host_interface, f->at[HOST_INTERFACE]);
	port->shutdown = read_flag(r, f->at[SHUTDOWN]);
	port->has_edge = f->at[EDGE];
	port->edge = read_flag(r, f->at[EDGE]);
	spec_read_text(r, &port->xconnect, f->at[XCONNECT]);
	if (f->at[XCONNECT] && item_count(f->at[ADDRESSES]))
		error_at(r, f->at[ADDRESSES],
			 "a pseudowire's port does not route; move the addresses to a VLAN on it");
	port->keeps_tag = read_flag(r, f->at[KEEP_TAG]);
	if (port->keeps_tag && (!f->at[PARENT] || !f->at[XCONNECT]))
		error_at(r, f->at[KEEP_TAG], "keep-tag is for a VLAN with \"xconnect\"; %s",
			 f->at[PARENT] ? "add that key" : "a whole device keeps its tags anyway");
	spec_read_text(r, &port->filter, f->at[FILTER]);
	port->verify_source = read_choice(r, f->at[VERIFY_SOURCE], "source check",
					  source_check_names, SOURCE_CHECK_COUNT, VERIFY_NONE);
	port->requires_hmac = read_flag(r, f->at[REQUIRE_HMAC]);
	port->has_no_prefix_routes = f->at[PREFIX_ROUTES] && !read_flag(r, f->at[PREFIX_ROUTES]);
	port->shape_kbps = read_kbps(r, f->at[SHAPE_MBPS]);
	spec_read_text(r, &port->qos, f->at[QOS]);
	read_addresses(r, f->at[ADDRESSES], port);
}

static void read_port(struct reader *r, node_ref item)
{
	struct port_spec *port = spec_begin(r, item, sizeof(*port));
	struct fields f;

	if (!port || !read_fields(r, item, "a port", keys, &f))
		return;

	const char *name = spec_read_name(r, &port->name, required(r, &f, NAME));

	if (name && strchr(name, '='))
		error_at(r, f.at[NAME],
			 "a port's name stands before the \"=\" of PORT=FILE; leave that sign out");
	if (!reads_only_keys(r))
		read_settings(r, &f, port);
	if (name)
		spec_submit(r, KIND_PORT, item);
}

static void write_wire(struct printer *p, const struct wire_spec *wire)
{
	put_spec_text(p, keys[DEVICE], &wire->device);
	put_spec_text(p, keys[INTERFACE], &wire->interface);
}

static void write_bond(struct printer *p, const struct port_spec *port)
{
	put_open(p, keys[BOND], '{');
	put_text(p, "mode", bond_modes[port->bond_mode]);
	if (port->lacp.first_port) {
		put_open(p, "lacp", '{');
		put_text(p, lacp_keys[0], mac_text(&port->lacp.system).text);
		put_number(p, lacp_keys[1], port->lacp.key);
		put_number(p, lacp_keys[2], port->lacp.first_port);
		put_close(p, '}');
	}
	put_open(p, "members", '[');
	SPEC_EACH(member, port->members) {
		put_open(p, NULL, '{');
		write_wire(p, member);
		put_close(p, '}');
	}
	put_close(p, ']');
	put_close(p, '}');
}

/*
 * The settings that the kernel or a device can change, as a file would have to give them. A
 * device's MAC is among them even if it was not given, since its link-local address and the ECMP
 * hash depend on it.
 */
static struct port_spec settings_in_force(const struct model *model, const struct object *object)
{
	const struct port_spec *port = object->spec;
	const struct port_value *value = object->value,
				*parent = value->parent ? value->parent->value : NULL;
	struct mac_addr mac = port_mac(model, object),
			parents_mac = port_mac(model, value->parent ?: object);

	return (struct port_spec){
		.mac = mac,
		.has_mac = port->has_mac || !port->vlan || !mac_equal(&mac, &parents_mac),
		.mtu = port->mtu || value->mtu != (parent ? parent->mtu : DEFAULT_MTU) ? value->mtu
										       : 0,
		.shutdown = value->shutdown && (port->shutdown || !parent || !parent->shutdown),
		.has_no_prefix_routes = value->address_count && !value->has_prefix_routes};
}

static void write_port(struct printer *p, const struct model *model, const struct object *object)
{
	const struct port_spec *port = object->spec;
	struct port_spec in_force = p->as_given ? *port : settings_in_force(model, object);
	const struct port_value *value = object->value;
	const struct ip_prefix *addresses =
		p->as_given ? SPEC_ITEMS(port->addresses) : value->addresses;
	size_t address_count = p->as_given ? SPEC_COUNT(port->addresses) : value->address_count;

	put_spec_text(p, keys[NAME], &port->name);
	write_wire(p, &port->wire);
	if (SPEC_COUNT(port->members))
		write_bond(p, port);
	put_spec_text(p, keys[HOST_INTERFACE], &port->host_interface);
	put_spec_text(p, keys[PARENT], &port->parent);
	if (port->vlan)
		put_number(p, keys[VLAN], port->vlan);
	if (in_force.has_mac)
		put_text(p, keys[MAC], mac_text(&in_force.mac).text);
	if (in_force.mtu)
		put_number(p, keys[MTU], in_force.mtu);
	if (p->as_given)
		put_spec_text(p, keys[VRF], &port->vrf);
	else if (port->vrf.at || value->vrf != model->default_vrf)
		put_text(p, keys[VRF], object_name(value->vrf));
	if (in_force.shutdown)
		put_flag(p, keys[SHUTDOWN], true);
	if (port->has_edge)
		put_flag(p, keys[EDGE], port->edge);
	put_spec_text(p, keys[XCONNECT], &port->xconnect);
	if (port->keeps_tag)
		put_flag(p, keys[KEEP_TAG], true);
	put_spec_text(p, keys[FILTER], &port->filter);
	if (port->verify_source)
		put_text(p, keys[VERIFY_SOURCE], source_check_names[port->verify_source]);
	if (port->requires_hmac)
		put_flag(p, keys[REQUIRE_HMAC], true);
	if (port->shape_kbps)
		put_thousandths(p, keys[SHAPE_MBPS], port->shape_kbps);
	put_spec_text(p, keys[QOS], &port->qos);
	if (in_force.has_no_prefix_routes)
		put_flag(p, keys[PREFIX_ROUTES], false);
	if (!address_count)
		return;
	put_open(p, keys[ADDRESSES], '[');
	FOR_EACH(address, addresses, address_count)
		put_text(p, NULL, ip_prefix_text(address).text);
	put_close(p, ']');
}

const struct section ports_section = {"ports", KIND_PORT, false, read_port, write_port};
