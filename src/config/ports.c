/* The `ports` and `neighbors` sections. */
#include <net/if.h>

#include "reader.h"

#define MIN_MTU 68
#define MIN_IP6_MTU 1280

static const char *const port_keys[] = {"name", "device",    "interface", "mac",
					"mtu",  "addresses", "vrf",       "parent",
					"vlan", "edge",      "xconnect",  NULL};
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
	XCONNECT
};

/* Adds `key` to `seen`, which takes it over, and says whether it is new. */
static bool is_first(GHashTable *seen, char *key)
{
	return g_hash_table_add(seen, key);
}

static void read_addresses(struct reader *r, node_ref list, struct config_port *port,
			   GHashTable *seen)
{
	ALLOC_FOR(r, port->addresses, list);
	FOR_EACH_ITEM(r, item, list) {
		struct ip_prefix *address = &port->addresses[port->address_count];

		if (!read_prefix(r, item, address))
			continue;

		struct ip_prefix network = ip_network(&address->addr, address->len);
		g_autofree char *subnet =
			g_strdup_printf("subnet %u %s", port->vrf, ip_prefix_text(&network).text);
		const struct config_port *other = g_hash_table_lookup(seen, subnet);

		if (!ip_is_unicast(&address->addr))
			fault(r, item, "%s cannot be a port's address; use a unicast one",
			      ip_text(&address->addr).text);
		else if (!is_first(seen, g_strdup_printf("address %s %s", port->name,
							 ip_text(&address->addr).text)))
			fault(r, item, "duplicate address %s; remove one",
			      ip_text(&address->addr).text);
		else if (other && other != port)
			fault(r, item,
			      "duplicate subnet %s, which port %s has; use another subnet or VRF",
			      ip_prefix_text(&network).text, other->name);
		else if (!ip_is_link_local(&address->addr) &&
			 address->len < ip_bits(network.addr.family))
			g_hash_table_insert(seen, g_steal_pointer(&subnet), port);
		if (address->addr.family == IP6 && port->mtu < MIN_IP6_MTU)
			fault(r, item,
			      "IPv6 needs an MTU of at least %d (RFC 8200 5); raise the port's",
			      MIN_IP6_MTU);
		port->address_count++;
	}
}

static void read_device(struct reader *r, const struct fields *f, struct config_port *port,
			GHashTable *seen)
{
	struct config *config = r->config;

	port->device = read_kept_text(r, f->at[DEVICE]);
	port->interface = read_kept_text(r, f->at[INTERFACE]);
	port->mtu = read_number(r, f->at[MTU], MIN_MTU, CONFIG_MAX_MTU, 1500);
	if (port->device && port->interface)
		fault(r, f->at[INTERFACE], "a port has a device or an interface; remove one");
	if (port->interface &&
	    (strlen(port->interface) >= IF_NAMESIZE || strpbrk(port->interface, ",= /")))
		fault(r, f->at[INTERFACE], "\"%s\" cannot name a kernel interface; see `ip link`",
		      port->interface);
	if (f->at[VLAN])
		fault(r, f->at[VLAN], "a VLAN needs \"parent\"; name the port that carries it");

	const char *name = port->device ? port->device : port->interface;

	if (name && !is_first(seen, g_strdup_printf("device %.*s", (int)strcspn(name, ","), name)))
		fault(r, f->at[port->device ? DEVICE : INTERFACE],
		      "duplicate device %.*s; give each port its own, or use parent and vlan",
		      (int)strcspn(name, ","), name);
	if (config->device_count == CONFIG_MAX_DEVICES) {
		fault(r, f->owner, "more than the limit of %u devices", CONFIG_MAX_DEVICES);
		return;
	}
	port->device_index = config->device_count;
	config->devices[config->device_count++] = port - config->ports;
}

static void read_vlan(struct reader *r, const struct fields *all, struct config_port *port,
		      GHashTable *seen)
{
	const struct fields *f = &all[port - r->config->ports];

	port->mtu = MIN_IP6_MTU;
	port->parent = read_port(r, f->at[PARENT]);
	port->vlan = read_number(r, required(r, f, VLAN), 1, 4094, 0);
	if (f->at[DEVICE] || f->at[INTERFACE])
		fault(r, f->at[PARENT],
		      "a VLAN uses its parent's device; remove one of the two keys");
	if (port->parent == CONFIG_NONE)
		return;

	const struct config_port *parent = &r->config->ports[port->parent];

	if (all[port->parent].at[PARENT]) {
		fault(r, f->at[PARENT], "port %s is a VLAN itself; name a port with a device",
		      parent->name);
		return;
	}
	if (port->vlan && !is_first(seen, g_strdup_printf("vlan %u %u", port->parent, port->vlan)))
		fault(r, f->at[VLAN], "duplicate VLAN %u on port %s; remove one", port->vlan,
		      parent->name);
	port->device_index = parent->device_index;
	port->mtu = read_number(r, f->at[MTU], MIN_MTU, parent->mtu, parent->mtu);
	/* What an untrusted wire carries is untrusted, unless the VLAN says otherwise. */
	if (!f->at[EDGE])
		port->edge = parent->edge;
}

static void read_common(struct reader *r, node_ref item, struct fields *f, struct config_port *port)
{
	read_fields(r, item, "a port", port_keys, f);
	port->place = item->place;
	port->name = read_new_name(r, f, NAME, &r->config->port_names);
	if (strpbrk(port->name, "/="))
		fault(r, f->at[NAME],
		      "a port's name becomes a file name; leave out \"/\" and \"=\"");
	port->has_mac = read_mac(r, f->at[MAC], &port->mac);
	port->vrf = read_vrf(r, f->at[VRF]);
	port->edge = read_flag(r, f->at[EDGE]);
	port->xconnect = read_policy(r, f->at[XCONNECT]);
	port->parent = port->bridge = CONFIG_NONE;
	if (f->at[XCONNECT] && item_count(f->at[ADDRESSES]))
		fault(r, f->at[ADDRESSES],
		      "a pseudowire's port does not route; move the addresses to a VLAN on it");
}

void read_ports(struct reader *r, node_ref list)
{
	struct config *config = r->config;
	size_t count = item_count(list);
	g_autofree struct fields *f = g_new0(struct fields, count + 1);
	g_autoptr(GHashTable) seen = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);

	ALLOC_FOR(r, config->ports, list);
	config->port_count = count;
	for (size_t i = 0; i < count; i++) {
		read_common(r, item_at(r, list, i), &f[i], &config->ports[i]);
		if (f[i].owner && !f[i].at[PARENT])
			read_device(r, &f[i], &config->ports[i], seen);
	}
	for (size_t i = 0; i < count; i++) {
		if (f[i].at[PARENT])
			read_vlan(r, f, &config->ports[i], seen);
		read_addresses(r, f[i].at[ADDRESSES], &config->ports[i], seen);
	}
}

void read_neighbors(struct reader *r, node_ref list)
{
	static const char *const keys[] = {"port", "address", "mac", NULL};
	struct config *config = r->config;
	g_autoptr(GHashTable) seen = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);

	ALLOC_FOR(r, config->neighbors, list);
	FOR_EACH_ITEM(r, item, list) {
		struct config_neighbor *neighbor = &config->neighbors[config->neighbor_count++];
		struct fields f;

		read_fields(r, item, "a neighbor", keys, &f);
		neighbor->port = read_routed_port(r, required(r, &f, 0));
		read_mac(r, required(r, &f, 2), &neighbor->mac);
		if (read_unicast(r, required(r, &f, 1), &neighbor->address) &&
		    neighbor->port != CONFIG_NONE &&
		    !is_first(seen, g_strdup_printf("%u %s", neighbor->port,
						    ip_text(&neighbor->address).text)))
			fault(r, item, "duplicate neighbor %s on port %s; remove one",
			      ip_text(&neighbor->address).text, config->ports[neighbor->port].name);
	}
}
