/* Interfaces, their addresses and their neighbors. */
#include "build.h"

#define VLAN_IDS 4096

/* RFC 4291 appendix A */
static struct ip_addr link_local_of(const struct mac_addr *mac)
{
	const uint8_t *m = mac->bytes;

	return (struct ip_addr){
		{0xfe, 0x80, [8] = m[0] ^ 2, m[1], m[2], 0xff, 0xfe, m[3], m[4], m[5]}, IP6};
}

static struct mac_addr mac_of(const struct config *config, const struct config_port *port,
			      const struct mac_addr *device_macs)
{
	const struct config_port *device = &config->ports[config->devices[port->device_index]];

	if (port->has_mac || device->has_mac)
		return port->has_mac ? port->mac : device->mac;
	if (device_macs)
		return device_macs[port->device_index];
	return (struct mac_addr){{0x02, 0, 0, 0, 0, port->device_index + 1}};
}

static void build_interface(struct fib *fib, struct fib_interface *interface,
			    const struct config_port *port, const struct mac_addr *device_macs)
{
	*interface = (struct fib_interface){.config = port,
					    .vrf = &fib->vrfs[port->vrf],
					    .mac = mac_of(fib->config, port, device_macs),
					    .device = port->device_index,
					    .vlan = port->vlan,
					    .mtu = port->mtu,
					    .edge = port->edge,
					    .up = true};
	interface->link_local = link_local_of(&interface->mac);
	for (unsigned family = 0; family < IP_FAMILIES; family++)
		lpm_init(&interface->neighbors[family], fib->pool, FIB_NO_ROUTE);
	FOR_EACH(address, port->addresses, port->address_count) {
		const struct ip_addr **source = &interface->vrf->source[address->addr.family];

		if (ip_is_link_local(&address->addr) && address->addr.family == IP6)
			interface->link_local = address->addr;
		else if (!*source)
			*source = &address->addr;
	}
}

void fib_build_interfaces(struct fib *fib, const struct mac_addr *device_macs)
{
	const struct config *config = fib->config;

	fib->interfaces = pool_alloc(fib->pool, config->port_count * sizeof(*fib->interfaces));
	if (config->node.has_source)
		fib->vrfs[CONFIG_DEFAULT_VRF].source[IP6] = &config->node.source;
	for (size_t i = 0; i < config->port_count; i++)
		build_interface(fib, &fib->interfaces[i], &config->ports[i], device_macs);
	FOR_EACH(interface, fib->interfaces, config->port_count) {
		if (!interface->vlan) {
			fib->devices[interface->device] = interface;
			continue;
		}

		struct fib_interface *parent = &fib->interfaces[interface->config->parent];

		if (!parent->vlans)
			parent->vlans = pool_alloc(fib->pool, VLAN_IDS * sizeof(void *));
		parent->vlans[interface->vlan] = interface;
		interface->counter = fib->counter_count;
		fib->counter_count += 2;
	}
	FOR_EACH(neighbor, config->neighbors, config->neighbor_count)
		fib_neighbor_set(
			fib_neighbor_add(fib, &fib->interfaces[neighbor->port], &neighbor->address),
			FIB_STATIC, &neighbor->mac);
}

const struct ip_addr *fib_source(const struct fib_interface *interface, const struct ip_addr *to)
{
	const struct ip_addr *found = NULL;

	if (to->family == IP6 && ip_is_link_local(to))
		return &interface->link_local;
	FOR_EACH(address, interface->config->addresses, interface->config->address_count) {
		if (ip_covers(address, to))
			return &address->addr;
		if (!found && address->addr.family == to->family &&
		    !ip_is_link_local(&address->addr))
			found = &address->addr;
	}
	return found ? found : interface->vrf->source[to->family];
}

bool fib_has_address(const struct fib_interface *interface, const struct ip_addr *address)
{
	FOR_EACH(own, interface->config->addresses, interface->config->address_count)
		if (ip_equal(&own->addr, address))
			return true;
	return ip_equal(&interface->link_local, address);
}

struct fib_adjacency *fib_neighbor_add(struct fib *fib, struct fib_interface *interface,
				       const struct ip_addr *address)
{
	struct fib_adjacency *adjacency = fib_neighbor(interface, address->family, address->bytes);

	if (adjacency)
		return adjacency;
	adjacency = pool_alloc(fib->pool, sizeof(*adjacency));
	*adjacency = (struct fib_adjacency){.device = interface->device,
					    .vlan = interface->vlan,
					    .interface = interface,
					    .address = *address};
	memcpy(&adjacency->macs_tail, interface->mac.bytes + 2, sizeof(adjacency->macs_tail));
	fib_neighbor_set(adjacency, fib->offline ? FIB_ASSUMED : FIB_UNRESOLVED,
			 &(struct mac_addr){0});
	lpm_set(&interface->neighbors[address->family], bits_load(address->bytes),
		ip_bits(address->family), (fib_entry)adjacency);
	return adjacency;
}

void fib_neighbor_set(struct fib_adjacency *adjacency, enum fib_neighbor_state state,
		      const struct mac_addr *mac)
{
	const struct fib_interface *interface = adjacency->interface;
	bool usable = state >= FIB_RESOLVED && interface->up;

	if (mac) {
		uint64_t head;

		memcpy(&head, mac, sizeof(*mac));
		memcpy((char *)&head + sizeof(*mac), &interface->mac, 2);
		SHARED_STORE(adjacency->macs_head, head);
	}
	SHARED_STORE(adjacency->state, state);
	SHARED_STORE(adjacency->frame_limit, usable ? ETHER_HEADER_SIZE + interface->mtu : 0);
}

void fib_neighbor_remove(struct fib *fib, struct fib_adjacency *adjacency)
{
	const struct ip_addr *address = &adjacency->address;

	lpm_set(&adjacency->interface->neighbors[address->family], bits_load(address->bytes),
		ip_bits(address->family), 0);
	pool_retire(fib->pool, adjacency, sizeof(*adjacency));
}

static void follow_link(void *context, const struct lpm_route *route)
{
	struct fib_adjacency *adjacency = fib_object(route->value, FIB_ADJACENCY);

	(void)context;
	fib_neighbor_set(adjacency, adjacency->state, NULL);
}

void fib_link_set(struct fib *fib, unsigned device, bool up)
{
	FOR_EACH(interface, fib->interfaces, fib->config->port_count) {
		if (interface->device != device || interface->up == up)
			continue;
		SHARED_STORE(interface->up, up);
		for (unsigned family = 0; family < IP_FAMILIES; family++)
			lpm_each(&interface->neighbors[family], follow_link, NULL);
	}
}
