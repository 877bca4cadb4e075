#include "node.h"

#include <event2/http.h>

#include "neighbors.h"
#include "runtime/eal.h"
#include "server.h"

#define TICK_US 2000
#define LINK_POLL_INTERVAL (NS_PER_SECOND / 250)
#define EVENTS_PER_TICK 1024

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

static void poll_links(struct node *node, bool announce)
{
	struct fib *fib = node->fib;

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

/* Takes the workers' news, and follows links and neighbors. */
static void tick(struct node *node)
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
		poll_links(node, true);
	}
	node->paths_changed |= neighbors_tick(node->neighbors, node->fib, now);
	fib_macs_expire(node->fib, now);
	server_tick(node->server, now);
	settle(node);
	node->next_tick = eal_now() + TICK_US * 1000ULL;
}

static void on_timer(evutil_socket_t fd, short what, void *node)
{
	(void)fd;
	(void)what;
	tick(node);
}

void node_keep_up(struct node *node)
{
	if (eal_now() >= node->next_tick)
		tick(node);
}

void node_run_aside(struct node *node, void *(*job)(void *), void *argument)
{
	pthread_t thread;

	if (pthread_create(&thread, NULL, job, argument) != 0) {
		job(argument);
		return;
	}
	for (;;) {
		int64_t until = g_get_real_time() + TICK_US;
		struct timespec limit = {until / G_USEC_PER_SEC, until % G_USEC_PER_SEC * 1000};

		if (pthread_timedjoin_np(thread, NULL, &limit) == 0)
			return;
		tick(node);
	}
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

void node_prepare(struct node *node, struct fib *fib)
{
	for (unsigned i = 0; i < node->runtime->port_count; i++)
		fib_link_set(fib, i, node->fib->devices[i]->up);
	neighbors_apply(node->neighbors, fib);
	fib_refresh_paths(fib);
	pool_reclaim(fib->pool); /* what the building left behind needs no grace period */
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
	node->fib = runtime_compile(node->runtime, config);
	poll_links(node, false);
	node_prepare(node, node->fib);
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

	pthread_mutex_init(&node->fib_lock, NULL);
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
