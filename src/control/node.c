#include "node.h"

#include <event2/http.h>

#include "neighbors.h"
#include "runtime/eal.h"
#include "server.h"

#define TICK_US 2000
#define LINK_POLL_INTERVAL (NS_PER_SECOND / 250)
#define EVENTS_PER_TICK 1024
#define MAX_LISTED_CHANGES 1000

static void take_event(struct node *node, const struct datapath_event *event)
{
	struct fib_interface *interface = fib_interface_at(node->fib, event->device, event->vlan);

	if (event->kind == EVENT_PING_ANSWER)
		ping_answered(node->server, event);
	else if (event->kind != EVENT_MAC_SEEN)
		node->paths_changed |= neighbors_hear(node->neighbors, node->fib, event);
	else if (interface && interface->bridge)
		node->macs_refused +=
			!fib_mac_learn(node->fib, interface, &event->mac, event->time);
}

static void poll_links(struct node *node, struct fib *fib, bool announce)
{
	for (unsigned i = 0; i < node->runtime->port_count; i++) {
		bool up = port_link(&node->runtime->ports[i], &node->speeds[i]);

		if (up == fib->devices[i]->up)
			continue;
		fib_link_set(fib, i, up);
		node->paths_changed = true;
		if (up)
			neighbors_recheck(node->neighbors, i);
		if (announce)
			fprintf(stderr, "srv6fwd: port %s: link %s\n",
				fib->devices[i]->config->name, up ? "up" : "down");
	}
}

static void settle(struct node *node)
{
	if (node->paths_changed)
		fib_refresh_paths(node->fib);
	node->paths_changed = false;
	if (pool_retired(node->fib->pool)) {
		runtime_synchronize(node->runtime);
		pool_reclaim(node->fib->pool);
	}
}

void node_tick(struct node *node)
{
	struct datapath_event events[EVENTS_PER_TICK];

	for (unsigned lane = 0; lane < LANE_COUNT; lane++) {
		unsigned count = runtime_events(node->runtime, lane, events, EVENTS_PER_TICK);

		FOR_EACH(event, events, count)
			take_event(node, event);
	}

	uint64_t now = eal_now();

	if (now >= node->next_link_poll) {
		node->next_link_poll = now + LINK_POLL_INTERVAL;
		poll_links(node, node->fib, true);
	}
	node->paths_changed |= neighbors_tick(node->neighbors, node->fib, now);
	fib_macs_expire(node->fib, now);
	server_tick(node->server, now);
	settle(node);
}

static void on_timer(evutil_socket_t fd, short what, void *node)
{
	(void)fd;
	(void)what;
	node_tick(node);
}

static bool solicit(void *runtime, const struct datapath_request *request)
{
	return runtime_request(runtime, request);
}

char *node_warnings(struct fib *fib)
{
	struct faults faults = {0};

	fib_find_loops(fib, &faults);
	return faults.count ? faults_text(&faults, fib->config->path) : NULL;
}

/* Brings new tables up to date with the links and neighbors, before any worker sees them. */
static struct fib *prepare(struct node *node, struct config *config)
{
	struct fib *fib = runtime_compile(node->runtime, config);

	for (unsigned i = 0; node->fib && i < node->runtime->port_count; i++)
		fib_link_set(fib, i, node->fib->devices[i]->up);
	if (!node->fib)
		poll_links(node, fib, false);
	neighbors_apply(node->neighbors, fib);
	fib_refresh_paths(fib);
	pool_reclaim(fib->pool); /* what the building left behind needs no grace period */
	return fib;
}

static bool start(struct node *node, struct config *config, const char *socket, bool verbose,
		  char **error)
{
	/* First, so that a second instance stops before it touches the devices of the first. */
	node->server = server_start(node, socket ? socket : config->dataplane.socket, error);
	node->runtime = node->server ? runtime_open(config, verbose, error) : NULL;
	if (!node->runtime) {
		config_free(config);
		return false;
	}
	node->neighbors = neighbors_new(solicit, node->runtime);
	node->fib = prepare(node, config);
	if (!metrics_start(node, error) || !runtime_start(node->runtime, node->fib, error))
		return false;
	telemetry_serve(node);
	node->timer = event_new(node->events, -1, EV_PERSIST, on_timer, node);
	event_add(node->timer, &(struct timeval){.tv_usec = TICK_US});
	return true;
}

struct node *node_start(struct config *config, const char *socket, bool verbose, char **error)
{
	struct node *node = g_new0(struct node, 1);
	struct event_config *settings = event_config_new();

	event_config_set_flag(settings, EVENT_BASE_FLAG_PRECISE_TIMER);
	node->events = event_base_new_with_config(settings);
	event_config_free(settings);
	if (start(node, config, socket, verbose, error))
		return node;
	node_free(node);
	return NULL;
}

void node_free(struct node *node)
{
	telemetry_serve(NULL);
	g_clear_pointer(&node->server, server_free);
	g_clear_pointer(&node->metrics, evhttp_free);
	g_clear_pointer(&node->timer, event_free);
	g_clear_pointer(&node->neighbors, neighbors_free);
	runtime_close(node->runtime);
	fib_free(node->fib);
	event_base_free(node->events);
	g_free(node);
}

static void add_change(void *report, char sign, const char *what)
{
	static const char *const counts[] = {['+'] = "added", ['-'] = "removed", ['~'] = "changed"};
	json_t *count = json_object_get(report, counts[(int)sign]);
	json_t *lines = json_object_get(report, "changes");

	json_integer_set(count, json_integer_value(count) + 1);
	if (json_array_size(lines) < MAX_LISTED_CHANGES)
		json_array_append_new(lines, json_sprintf("%c %s", sign, what));
}

static void replace_fib(struct node *node, struct config *config, json_t *report)
{
	struct fib *old = node->fib, *fib = prepare(node, config);
	g_autofree char *warnings = node_warnings(fib);

	if (warnings)
		json_object_set_new(report, "warnings", json_string(warnings));
	fib_macs_inherit(fib, old);
	runtime_publish(node->runtime, fib);
	fib_counters_inherit(fib, old);
	g_mutex_lock(&node->fib_lock);
	node->fib = fib;
	g_mutex_unlock(&node->fib_lock);
	fib_free(old);
	node->reloads++;
	node->route_changes = 0;
}

json_t *node_reload(struct node *node, bool dry_run, char **error)
{
	const struct config *old = node->fib->config;
	struct config *config = config_load(old->path, error);

	if (config)
		*error = config_needs_restart(old, config);
	if (!config || *error) {
		config_free(config);
		node->reloads_refused += !dry_run;
		return NULL;
	}

	json_t *report = json_pack("{s:b, s:i, s:i, s:i, s:I, s:[]}", "applied", !dry_run, "added",
				   0, "removed", 0, "changed", 0, "route_changes_undone",
				   (json_int_t)node->route_changes, "changes");

	config_keep_device_order(config, old);
	config_diff(old, config, add_change, report);
	if (dry_run)
		config_free(config);
	else
		replace_fib(node, config, report);
	return report;
}

long node_change_routes(struct node *node, GBytes *yaml, bool adding, char **error)
{
	struct fib *fib = node->fib;
	g_autoptr(GArray) routes = config_parse_routes(fib->config, yaml, adding, error);

	if (!routes)
		return -1;
	for (size_t i = 0; i < routes->len; i++) {
		const struct config_route *route = &g_array_index(routes, struct config_route, i);
		const char *problem = fib_route_check(fib, route, !adding);

		if (problem) {
			*error = g_strdup_printf("cannot %s %s: %s", adding ? "add" : "delete",
						 ip_prefix_text(&route->prefix).text, problem);
			return -1;
		}
	}

	unsigned pinned = fib->pinned->len;

	for (size_t i = 0; i < routes->len; i++)
		fib_route_set(fib, &g_array_index(routes, struct config_route, i));
	if (fib->pinned->len != pinned)
		neighbors_apply(node->neighbors, fib);
	node->route_changes += routes->len;
	/* The next tick sees to the paths and the freed nodes, once for all changes until then. */
	node->paths_changed = true;
	return routes->len;
}
