/* The tables of `show`, a row at a time. */
#include "control/neighbors.h"
#include "control/report.h"
#include "control/server.h"
#include "runtime/eal.h"

#define MAX_BACKLOG (512U << 20)

struct listing {
	struct client *client;
	const struct fib *fib;
	uint32_t vrf; /* CONFIG_NONE for all */
	enum ip_family family;
	const char *name; /* of the VRF or bridge being listed */
	GHashTable *targets;
	uint64_t now;
};

/* For the tables that a tick leaves alone, which may have millions of rows. */
static void send_row(const struct listing *l, json_t *row)
{
	client_row(l->client, row);
	node_keep_up(l->client->node);
}

static void add_device(json_t *row, const struct node *node, unsigned device)
{
	const struct port *port = &node->runtime->ports[device];
	struct rte_eth_stats stats = {0};

	rte_eth_stats_get(port->id, &stats);
	json_object_update_new(
		row,
		json_pack("{s:I, s:I, s:I, s:I, s:I, s:s, s:i, s:i, s:i, s:b, s:b}", "rx_bytes",
			  (json_int_t)stats.ibytes, "tx_bytes", (json_int_t)stats.obytes,
			  "rx_missed", (json_int_t)stats.imissed + (json_int_t)stats.ierrors,
			  "rx_no_buffer", (json_int_t)stats.rx_nombuf, "tx_errors",
			  (json_int_t)stats.oerrors, "driver", port->driver, "speed_mbps",
			  node->speeds[device], "queues", port->rx_queues, "pool_numa_node",
			  port->pool->socket_id, "flow_label_rss", port->hashes_label, "fast_free",
			  port->frees_fast));
}

static void show_ports(struct listing *l)
{
	struct datapath_stats stats = runtime_stats(l->client->node->runtime);

	FOR_EACH(interface, l->fib->interfaces, l->fib->config->port_count) {
		const struct config_port *port = interface->config;
		json_t *addresses = json_array();
		uint64_t rx, tx;

		FOR_EACH(address, port->addresses, port->address_count)
			if (!ip_equal(&address->addr, &interface->link_local))
				json_array_append_new(addresses,
						      json_string(ip_prefix_text(address).text));
		if (fib_routes(interface))
			json_array_append_new(
				addresses,
				json_sprintf("%s/64", ip_text(&interface->link_local).text));
		report_port_counts(l->fib, &stats, interface, &rx, &tx);

		json_t *row = json_pack("{s:s, s:s, s:s, s:i, s:o, s:s, s:o, s:I, s:I}", "name",
					port->name, "link", interface->up ? "up" : "down", "mac",
					mac_text(&interface->mac).text, "mtu", port->mtu, "vlan",
					port->vlan ? json_integer(port->vlan) : json_null(), "vrf",
					config_name(&l->fib->config->vrfs, port->vrf), "addresses",
					addresses, "rx", (json_int_t)rx, "tx", (json_int_t)tx);

		if (!port->vlan)
			add_device(row, l->client->node, interface->device);
		send_row(l, row);
	}
}

static void show_sids(struct listing *l)
{
	FOR_EACH(sid, l->fib->sids, l->fib->config->sid_count)
		send_row(l, report_sid(l->fib, sid));
}

static void show_policies(struct listing *l)
{
	for (size_t i = 0; i < l->fib->config->policy_count; i++)
		send_row(l, report_policy(l->fib, i));
}

/* From a compiled entry back to the target that it was made from. */
static GHashTable *index_targets(const struct fib *fib)
{
	GHashTable *index = g_hash_table_new(NULL, NULL);
	const struct config_target *target;
	GHashTableIter at;

	if (!fib->config->targets)
		return index;
	g_hash_table_iter_init(&at, fib->config->targets);
	while (g_hash_table_iter_next(&at, (void **)&target, NULL))
		if (target->id < fib->targets->len)
			g_hash_table_insert(
				index, (void *)g_array_index(fib->targets, fib_entry, target->id),
				(void *)target);
	return index;
}

static void send_route(struct listing *l, const struct ip_prefix *prefix, fib_entry entry)
{
	const struct config_target *target = g_hash_table_lookup(l->targets, (void *)entry);
	GString *text = g_string_new(NULL);

	if (fib_kind(entry) == FIB_SID)
		config_print_behavior(
			g_string_append(text, "sid "),
			&((const struct fib_sid *)fib_object(entry, FIB_SID))->config->sid);
	else if (fib_kind(entry) == FIB_LINK)
		g_string_printf(
			text, "on %s",
			((const struct fib_interface *)fib_object(entry, FIB_LINK))->config->name);
	else if (target)
		config_print_target(text, l->fib->config, target);
	else if (entry == FIB_UNKNOWN_FUNCTION)
		g_string_append(text, "discard (unknown function)");
	else
		g_string_append(text, entry == FIB_LOCAL ? "local" : "discard");
	send_row(l, json_pack("{s:s, s:s, s:o}", "prefix", ip_prefix_text(prefix).text, "vrf",
			      l->name, "target", report_string(text)));
}

static void visit_route(void *listing, const struct lpm_route *route)
{
	struct listing *l = listing;
	struct ip_prefix prefix = {.addr.family = l->family, .len = route->len};

	bits_store(prefix.addr.bytes, route->addr);
	send_route(l, &prefix, route->value);
}

static void show_routes(struct listing *l)
{
	for (uint32_t vrf = 0; vrf < l->fib->config->vrfs.list->len; vrf++) {
		if (l->vrf != CONFIG_NONE && l->vrf != vrf)
			continue;
		l->name = config_name(&l->fib->config->vrfs, vrf);
		for (l->family = 0; l->family < IP_FAMILIES; l->family++)
			lpm_each(&l->fib->vrfs[vrf].routes[l->family], visit_route, l);
	}
}

static void show_match(struct listing *l, const char *text)
{
	uint32_t vrf = l->vrf == CONFIG_NONE ? CONFIG_DEFAULT_VRF : l->vrf;
	struct ip_prefix prefix;
	struct ip_addr address;
	fib_entry entry;

	l->name = config_name(&l->fib->config->vrfs, vrf);
	if (!ip_parse(text, &address)) {
		client_error(l->client, "\"%s\" is not an IP address", text);
	} else if (!fib_route_match(l->fib, vrf, &address, &prefix, &entry)) {
		client_error(l->client, "no route to %s in VRF %s", text, l->name);
	} else {
		send_route(l, &prefix, entry);
		client_result(l->client, NULL);
	}
}

static json_t *age_of(const struct listing *l, uint64_t time)
{
	return time ? json_integer((json_int_t)((MAX(l->now, time) - time) / NS_PER_SECOND))
		    : json_null();
}

static void visit_neighbor(void *listing, const struct lpm_route *route)
{
	const struct listing *l = listing;
	const struct fib_adjacency *adjacency = fib_object(route->value, FIB_ADJACENCY);
	uint64_t confirmed;
	const char *state = neighbors_state(l->client->node->neighbors, adjacency, &confirmed);

	client_row(l->client, json_pack("{s:s, s:s, s:s?, s:s, s:o}", "address",
					ip_text(&adjacency->address).text, "port",
					adjacency->interface->config->name, "mac",
					adjacency->state >= FIB_RESOLVED
						? mac_text((const void *)&adjacency->macs_head).text
						: NULL,
					"state", state, "age", age_of(l, confirmed)));
}

static void show_neighbors(struct listing *l)
{
	FOR_EACH(interface, l->fib->interfaces, l->fib->config->port_count)
		for (unsigned family = 0; family < IP_FAMILIES; family++)
			lpm_each(&interface->neighbors[family], visit_neighbor, l);
}

static const char *policy_of(const struct fib *fib, fib_entry entry)
{
	if (fib_kind(entry) == FIB_GROUP)
		entry = ((const struct fib_group *)fib_object(entry, FIB_GROUP))->paths[0].entry;
	return fib_encap_policy(fib, fib_object(entry, FIB_ENCAP))->name;
}

static void visit_mac(void *listing, const struct lpm_route *route)
{
	const struct listing *l = listing;
	const struct fib_mac *mac = fib_object(route->value, 0);
	bool is_local = fib_kind(mac->target) == FIB_LINK;
	const struct fib_interface *port = fib_object(mac->target, FIB_LINK);
	uint8_t key[16];

	bits_store(key, route->addr);
	client_row(l->client, json_pack("{s:s, s:s, s:s?, s:s?, s:b, s:o}", "mac",
					mac_text((const void *)key).text, "bridge", l->name, "port",
					is_local ? port->config->name : NULL, "policy",
					is_local ? NULL : policy_of(l->fib, mac->target), "static",
					mac->is_static, "age", age_of(l, mac->seen)));
}

static void show_macs(struct listing *l)
{
	FOR_EACH(bridge, l->fib->bridges, l->fib->config->bridge_count) {
		l->name = bridge->config->name;
		lpm_each(&bridge->macs, visit_mac, l);
	}
}

static json_t *stats_of(const struct node *node)
{
	const struct runtime *runtime = node->runtime;
	struct datapath_stats stats = runtime_stats(runtime);
	json_t *report = report_stats(node->fib, &stats, runtime_seconds(runtime)),
	       *workers = json_array();

	FOR_EACH(worker, runtime->workers, runtime->worker_count) {
		struct datapath_stats own = {0};

		datapath_add_stats(worker->dp, &own);
		json_array_append_new(
			workers, json_pack("{s:i, s:I}", "cpu", worker->cpu, "rx",
					   (json_int_t)datapath_total(own.rx, CONFIG_MAX_DEVICES)));
	}
	json_object_update_new(report,
			       json_pack("{s:o, s:i, s:I, s:i, s:I, s:I, s:I}", "workers", workers,
					 "mbufs_in_use", runtime_mbufs_in_use(runtime),
					 "table_bytes", (json_int_t)pool_in_use(node->fib->pool),
					 "table_numa_node", runtime->numa_node, "neighbors",
					 (json_int_t)neighbors_count(node->neighbors),
					 "macs_refused", (json_int_t)node->macs_refused, "reloads",
					 (json_int_t)node->reloads));
	return report;
}

static bool is_congested(const struct server *server)
{
	size_t backlog = 0;

	for (const GList *at = server->clients.head; at; at = at->next)
		backlog += client_backlog(at->data);
	return backlog > MAX_BACKLOG;
}

void show_handle(struct client *client, json_t *request)
{
	static const char *const names[] = {"ports",     "sids", "routes", "policies",
					    "neighbors", "macs", "stats"};
	static void (*const tables[])(struct listing *) = {
		show_ports, show_sids, show_routes, show_policies, show_neighbors, show_macs};
	const char *what = json_string_value(json_object_get(request, "what")) ?: "";
	const char *address = json_string_value(json_object_get(request, "address"));
	g_autoptr(GHashTable) targets = index_targets(client->node->fib);
	struct listing l = {
		.client = client, .fib = client->node->fib, .targets = targets, .now = eal_now()};
	size_t which = 0;

	while (which < G_N_ELEMENTS(names) && strcmp(what, names[which]) != 0)
		which++;
	if (!request_name(client, request, "vrf", &l.fib->config->vrfs, CONFIG_NONE, &l.vrf))
		return;
	if (which == G_N_ELEMENTS(names)) {
		g_autofree char *hint = faults_suggest(what, names, G_N_ELEMENTS(names));

		client_error(client, "cannot show \"%s\"; %s", what, hint);
	} else if (which == G_N_ELEMENTS(tables)) {
		client_result(client, stats_of(client->node));
	} else if (address) {
		show_match(&l, address);
	} else if (is_congested(client->server)) {
		client_error(client, "other clients have not read their listings yet; try again");
	} else {
		tables[which](&l);
		client_result(client, NULL);
	}
}
