/* `show`: finds the table that is asked for, and sends the small ones, a row at a time. */

#include "config/export.h"
#include "control/queues.h"
#include "control/report.h"
#include "fib/kinds/bridge.h"
#include "fib/kinds/filter.h"
#include "fib/kinds/port.h"
#include "fib/paths/links.h"
#include "fib/routes.h"
#include "model/kinds/port.h"
#include "model/kinds/sid.h"
#include "model/model.h"
#include "requests.h"
#include "runtime/clock.h"

#define MAX_BACKLOG (512U << 20)

static void add_device_counts(json_t *row, struct eth_port *port)
{
	static const char *const keys[] = {"rx_bytes", "tx_bytes", "rx_missed", "rx_no_buffer",
					   "tx_errors"};
	struct rte_eth_stats s = {0};
	bool are_read = eth_port_stats(port, &s);
	uint64_t values[] = {s.ibytes, s.obytes, s.imissed, s.rx_nombuf, s.oerrors};

	for (size_t i = 0; i < G_N_ELEMENTS(keys); i++)
		json_object_set_new(row, keys[i],
				    are_read ? json_integer((json_int_t)values[i]) : json_null());
}

static json_t *members_of(const struct bond *bond)
{
	json_t *members = json_array();

	FOR_EACH(member, bond->members, bond->count)
		json_array_append_new(
			members, json_pack("{s:s, s:s, s:b, s:s?}", "device", member->device.text,
					   "link", member->has_link ? "up" : "down", "active",
					   member->is_active, "reason", member->reason));
	return members;
}

static void add_device(json_t *row, const struct node *node, unsigned device)
{
	struct eth_port *port = &node->runtime->ports[device];

	add_device_counts(row, port);
	json_object_update_new(
		row, json_pack("{s:s, s:i, s:i, s:i, s:i, s:b, s:b, s:b, s:s, s:i}", "driver",
			       port->device.driver_name, "speed_mbps", node->links[device].speed,
			       "queues", setup_data_queues(&port->planned), "tx_queues",
			       SHARED_LOAD(port->in_service.tx), "pool_numa_node",
			       port->setup.pool->socket_id, "flow_label_rss",
			       port->planned.steering == STEERING_LABEL_HASH, "fast_free",
			       port->planned.frees_fast, "link_interrupt",
			       port->planned.has_link_interrupt, "spread", spread_name(port),
			       "control_queue_rules", port->planned.control_rules));
	if (port->bond)
		json_object_set_new(row, "members", members_of(port->bond));
}

static json_t *addresses_of(const struct fib_interface *port)
{
	json_t *addresses = json_array();

	FOR_EACH(address, port->addresses, port->address_count)
		if (!ip_equal(&address->addr, &port->link_local))
			json_array_append_new(addresses, json_string(ip_prefix_text(address).text));
	if (fib_routes(port))
		json_array_append_new(addresses,
				      json_sprintf("%s/64", ip_text(&port->link_local).text));
	return addresses;
}

static void show_ports(struct client *client, const struct state *state)
{
	struct datapath_stats stats = runtime_stats(client->node->runtime);

	FOR_EACH_OBJECT(object, state->model, KIND_PORT) {
		const struct fib_interface *port = fib_port(object);
		const struct port_spec *spec = object->spec;
		uint64_t rx, tx;

		report_port_counts(state, &stats, object, &rx, &tx);

		json_t *row = json_pack("{s:s, s:s, s:s, s:i, s:o, s:s, s:o, s:I, s:I, s:s}",
					"name", port->name, "link", port->link->up ? "up" : "down",
					"mac", mac_text(&port->mac).text, "mtu", port->mtu, "vlan",
					report_positive(port->vlan), "vrf", port->vrf->name,
					"addresses", addresses_of(port), "rx", (json_int_t)rx, "tx",
					(json_int_t)tx, "owner", object->owner->name);

		json_object_update_new(row, json_pack("{s:s?, s:s, s:b}", "filter",
						      spec_text(&spec->filter), "verify_source",
						      source_check_names[spec->verify_source],
						      "require_hmac", spec->requires_hmac));
		if (!port->vlan)
			add_device(row, client->node, port->device);
		client_row(client, row);
	}
}

static void show_sids(struct client *client, const struct state *state)
{
	FOR_EACH_OBJECT(object, state->model, KIND_SID) {
		const struct csid_sid *sid = &((const struct sid_value *)object->value)->sid;
		GString *behavior = g_string_new(NULL), *target = g_string_new(NULL);

		print_behavior(behavior, sid);
		print_sid_action(target, object, VERSION_NEW);
		client_row(client,
			   report_with_traffic(json_pack("{s:s, s:i, s:o, s:i, s:o, s:s}", "sid",
							 ip6_text(&sid->addr).text, "length",
							 csid_prefix_len(sid), "behavior",
							 report_string(behavior), "code_point",
							 csid_code_point(sid), "target",
							 report_string(target), "owner",
							 object->owner->name),
					       state, object));
	}
}

static void show_filters(struct client *client, const struct state *state)
{
	FOR_EACH_OBJECT(filter, state->model, KIND_FILTER)
		for (size_t i = 0; i < fib_filter_of(filter)->rule_count; i++)
			client_row(client, report_rule(state, filter, i));
}

static void send_queue(void *client, const struct queue_state *queue)
{
	uint32_t kbps = ((const struct port_spec *)queue->port->spec)->shape_kbps;

	client_row(client,
		   json_pack("{s:s, s:s, s:o, s:b, s:o, s:I, s:I, s:I, s:I, s:I}", "port",
			     object_name(queue->port), "class", queue->name, "shape_mbps",
			     kbps ? json_real(kbps / 1e3) : json_null(), "priority",
			     queue->class->level != LEVEL_WEIGHTED, "weight",
			     report_positive(queue->class->weight), "packets",
			     (json_int_t)queue->packets, "bytes", (json_int_t)queue->bytes,
			     "dropped", (json_int_t)queue->dropped, "marked",
			     (json_int_t)queue->marked, "waiting", (json_int_t)queue->waiting));
}

static void show_queues(struct client *client, const struct state *state G_GNUC_UNUSED)
{
	queues_visit(client->node, send_queue, client);
}

static json_t *age_of(uint64_t time)
{
	return time ? json_integer((json_int_t)((MAX(clock_now(), time) - time) / NS_PER_SECOND))
		    : json_null();
}

static void send_neighbor(struct client *client, const char *port,
			  const struct fib_adjacency *adjacency)
{
	const struct neighbor *neighbor = neighbor_of(adjacency);

	client_row(client,
		   json_pack("{s:s, s:s, s:s?, s:s, s:o}", "address",
			     ip_text(&adjacency->address).text, "port", port, "mac",
			     adjacency->state >= FIB_RESOLVED
				     ? mac_text((const void *)&adjacency->macs_head).text
				     : NULL,
			     "state", neighbor_state_name(neighbor), "age",
			     age_of(adjacency->state == FIB_STATIC ? 0 : neighbor->confirmed)));
}

static void show_neighbors(struct client *client, const struct state *state)
{
	FOR_EACH_OBJECT(port, state->model, KIND_PORT)
		FOR_EACH(table, fib_port(port)->link->neighbors, IP_FAMILIES)
			for (struct lpm_route at = {0}; lpm_next(table, &at);)
				send_neighbor(client, object_name(port),
					      fib_pointer(at.value, FIB_ADJACENCY));
}

/* Lists the given MACs before the learned ones. */
static int by_origin_and_mac(const void *left, const void *right, void *yield)
{
	const struct listed_mac *a = left, *b = right;

	yield_step(yield);
	return (int)(a->path & MAC_LEARNED) - (int)(b->path & MAC_LEARNED)
		       ?: mac_compare(&a->mac, &b->mac);
}

static void send_mac(struct client *client, const char *bridge, const struct listed_mac *mac)
{
	const struct fib_link *link = link_of_path(mac->path);
	fib_entry remote = link ? mac->backup : mac->path & ~MAC_FLAGS;

	client_row(client,
		   json_pack("{s:s, s:s, s:s?, s:s?, s:b, s:o, s:b}", "mac",
			     mac_text(&mac->mac).text, "bridge", bridge, "port",
			     link ? fib_interface_of(link)->name : NULL, "policy",
			     fib_kind(remote) == FIB_ENCAP ? fib_policy_info(remote)->policy : NULL,
			     "static", mac->path & MAC_STATIC, "age", age_of(mac->seen), "learned",
			     mac->path & MAC_LEARNED));
}

static void show_macs(struct client *client, const struct state *state)
{
	FOR_EACH_OBJECT(object, state->model, KIND_BRIDGE) {
		g_autoptr(GArray) macs = bridge_list_macs(fib_bridge_of(object));

		g_array_sort_with_data(macs, by_origin_and_mac, state->model->yield);
		FOR_EACH(mac, (const struct listed_mac *)macs->data, macs->len)
			send_mac(client, object_name(object), mac);
	}
}

static void send_piece(void *client, const char *text, size_t size)
{
	client_row(client, json_stringn(text, size));
}

static void show_config(struct client *client, json_t *request)
{
	config_export(client->node->state.model,
		      &(struct export_options){json_is_true(json_object_get(request, "json")),
					       routes_wins_tie, send_piece, client});
	client_result(client, NULL);
}

static void add_count(void *objects, const char *what, uint64_t count)
{
	json_object_set_new(objects, what, json_integer((json_int_t)count));
}

static void show_stats(struct client *client, json_t *request G_GNUC_UNUSED)
{
	struct node *node = client->node;
	const struct runtime *runtime = node->runtime;
	const struct state *state = &node->state;
	struct datapath_stats stats = runtime_stats(runtime);
	json_t *report = report_stats(state, &stats, runtime_seconds(runtime)),
	       *workers = workers_rows(node), *objects = json_object();

	node_reclaim(node);
	report_objects(state, add_count, objects);
	json_object_update_new(
		report,
		json_pack("{s:o, s:i, s:I, s:I, s:i, s:I, s:I, s:I, s:o, s:f, s:I, s:s}", "workers",
			  workers, "mbufs_in_use", runtime_mbufs_in_use(runtime), "table_bytes",
			  (json_int_t)pool_in_use(state->fib->pool), "model_bytes",
			  (json_int_t)pool_in_use(state->model->pool), "table_numa_node",
			  runtime->numa_node, "neighbors", (json_int_t)state->fib->neighbor_count,
			  "macs_refused", (json_int_t)node->macs_refused, "reloads",
			  (json_int_t)node->reloads, "objects", objects, "longest_link_gap_ms",
			  (double)node->longest_link_gap / 1e6, "late_link_polls",
			  (json_int_t)node->late_link_polls, "instance", node->instance));
	client_result(client, report);
}

static bool is_congested(const struct clients *clients)
{
	size_t backlog = 0;

	for (const GList *at = clients->all.head; at; at = at->next)
		backlog += client_backlog(at->data);
	return backlog > MAX_BACKLOG;
}

static const struct show_view {
	const char *name;
	/* A view has one of these two: it sends only rows, or makes the whole answer. */
	void (*send_rows)(struct client *client, const struct state *state);
	void (*answer)(struct client *client, json_t *request);
	bool needs_routes; /* so it waits for a commit under way */
	bool is_bounded;   /* its answer never takes much memory */
} views[] = {{"ports", show_ports},
	     {"sids", show_sids},
	     {"vrfs", show_vrfs, .needs_routes = true},
	     {"owners", show_owners, .needs_routes = true},
	     {"neighbors", show_neighbors},
	     {"macs", show_macs},
	     {"filters", show_filters},
	     {"workers", show_workers},
	     {"queues", show_queues},
	     {"config", .answer = show_config, .needs_routes = true},
	     {"policies", .answer = show_policies},
	     {"routes", .answer = show_routes, .is_bounded = true},
	     {"stats", .answer = show_stats, .is_bounded = true},
	     {"kernel", .answer = show_kernel, .is_bounded = true},
	     {"state", .answer = show_state, .is_bounded = true},
	     {"flows", .answer = show_flows, .is_bounded = true},
	     {"events", .answer = show_events}};

/* Sends an error and returns NULL if there is no such view. */
static const struct show_view *find_view(struct client *client, const char *what)
{
	const char *names[G_N_ELEMENTS(views)];

	for (size_t i = 0; i < G_N_ELEMENTS(views); i++)
		if (strcmp(what, names[i] = views[i].name) == 0)
			return &views[i];

	g_autofree char *hint = diag_suggest(what, names, G_N_ELEMENTS(names));

	client_error(client, "cannot show \"%s\"; %s", what, hint);
	return NULL;
}

void show_handle(struct client *client, json_t *request)
{
	const struct show_view *view =
		find_view(client, json_string_value(json_object_get(request, "what")) ?: "");
	const struct state *state = &client->node->state;

	if (!view)
		return;
	if (view->needs_routes && state->model->is_committing) {
		client_postpone(client, request);
		return;
	}
	model_swap_staged(state->model);
	if (!view->is_bounded && is_congested(client->clients)) {
		client_error(client, "other clients have not read their listings yet; try again");
	} else if (view->answer) {
		view->answer(client, request);
	} else {
		view->send_rows(client, state);
		client_result(client, NULL);
	}
	model_swap_staged(state->model);
}
