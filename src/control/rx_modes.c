#include "rx_modes.h"

#include "fib/kinds/port.h"
#include "model/kinds/settings.h"
#include "model/kinds/sid.h"

bool rx_modes_are_affected(const struct transaction *transaction)
{
	const struct item *item;

	STAILQ_FOREACH(item, &transaction->items, link) {
		const struct sid_spec *sid = item->spec;

		if (item->kind == KIND_SID && (sid->port.at || SPEC_COUNT(sid->vlans)))
			return true;
	}
	return false;
}

static bool ends_pseudowire(const struct object *port)
{
	const struct use *use;

	LIST_FOREACH(use, &port->users[USE_VALUE], peers)
		if (use->user->kind == KIND_SID)
			return true;
	return false;
}

static void add_solicited(struct rx_mode *filter, const struct ip_prefix *own)
{
	struct ip_prefix subnet = ip_network(&own->addr, own->len);
	struct ip_addr groups[] = {ip_solicited_node(&own->addr), ip_solicited_node(&subnet.addr)};

	FOR_EACH(group, groups, own->addr.family == IP6 ? 1 + ip_has_anycast(own) : 0)
		rx_mode_add_group(filter, mac_of_group(group));
}

static void add_groups(struct rx_mode *filter, const struct fib_interface *port, bool can_punt)
{
	/* The groups that the host's daemons need: all routers, IS-IS and OSPF. */
	static const struct mac_addr of_host[] = {
		{{0x33, 0x33, 0, 0, 0, 2}},       {{0x01, 0x80, 0xc2, 0, 0, 0x14}},
		{{0x01, 0x80, 0xc2, 0, 0, 0x15}}, {{0x09, 0x00, 0x2b, 0, 0, 5}},
		{{0x33, 0x33, 0, 0, 0, 5}},       {{0x33, 0x33, 0, 0, 0, 6}},
		{{0x01, 0x00, 0x5e, 0, 0, 5}},    {{0x01, 0x00, 0x5e, 0, 0, 6}}};

	rx_mode_add_group(filter, (struct mac_addr){{0x33, 0x33, 0, 0, 0, 1}});
	add_solicited(filter, &(struct ip_prefix){port->link_local, 64});
	FOR_EACH(group, of_host, can_punt ? G_N_ELEMENTS(of_host) : 0)
		rx_mode_add_group(filter, *group);
	FOR_EACH(own, port->addresses, port->address_count)
		add_solicited(filter, own);
}

void rx_modes_update(const struct state *state, struct runtime *runtime)
{
	g_autofree struct rx_mode *filters = g_new0(struct rx_mode, runtime->port_count);

	FOR_EACH_OBJECT(object, state->model, KIND_PORT) {
		const struct fib_interface *port = fib_port(object);
		struct rx_mode *filter = &filters[port->device];

		/*
		 * A port that bridges, or has other MACs than the device, needs the frames for
		 * other stations.
		 */
		filter->is_promiscuous |= !fib_routes(port) || port->macvlan_count ||
					  !mac_equal(&port->mac, &runtime->ports[port->device].mac);
		filter->has_all_vlans |= !fib_routes(port) && !port->vlan;
		filter->carries_tags |= !fib_routes(port) || ends_pseudowire(object);
		if (port->vlan)
			rx_mode_add_vlan(filter, port->vlan);
		if (fib_routes(port))
			add_groups(filter, port, kernel_settings(state->model)->follow);
		yield_step(state->model->yield);
	}
	for (unsigned i = 0; i < runtime->port_count; i++)
		eth_port_set_rx_mode(&runtime->ports[i], &filters[i],
				     runtime->started ? RX_MODE_SOON : RX_MODE_NOW);
}
