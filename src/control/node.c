#include "node.h"

#include <malloc.h>
#include <rte_timer.h>

#include "base/event_log.h"
#include "confirmation.h"
#include "fib/bridge_macs.h"
#include "fib/kinds/port.h"
#include "fib/paths/probe_sessions.h"
#include "fib/paths/status.h"
#include "model/kinds/settings.h"
#include "runtime/clock.h"
#include "runtime/dpdk/eal.h"
#include "runtime/linux/fd_store.h"
#include "runtime/machine.h"
#include "rx_modes.h"
#include "state_file/restore.h"

#define TICK_US 2000
#define LINK_POLL_INTERVAL (NS_PER_SECOND / 300) /* every other tick */
#define LATE_LINK_POLL (NS_PER_SECOND / 100)
#define LINK_GRACE_SECONDS 10 /* for a NIC to get its link back after a restart */
#define EVENTS_PER_TICK 1024
#define MAC_SLOTS_PER_TICK 4096
#define PROPAGATED_AT_ONCE 256
#define REPORTED_PER_TICK 256

static void take_event(struct node *node, const struct datapath_event *event)
{
	struct fib *fib = node->state.fib;
	const struct fib_interface *port =
		fib_interface_at(&fib->tables, event->device, event->vlan);

	if (event->kind == EVENT_PING_ANSWER)
		node->hooks.ping_answered(node->hooks.context, event);
	else if (event->kind == EVENT_PROBE_ANSWER)
		probe_sessions_take_answer(fib, event->slot, event->ping_word, event->delay,
					   event->time);
	else if (event->kind != EVENT_MAC_SEEN && event->kind != EVENT_MAC_GONE)
		neighbors_take_event(&node->resolver, event);
	else if (port && port->bridge && event->kind == EVENT_MAC_GONE)
		bridge_unlearn(fib, port, &event->mac, event->time);
	else if (port && port->bridge)
		node->macs_refused += !bridge_learn(fib, port, &event->mac, event->time);
}

/*
 * Logs a link's new state, unless its port is shut down. `cause` is NULL while the device restarts.
 */
static void log_link(const struct fib_interface *port, bool up, const char *cause)
{
	if (!port->shutdown)
		event_log_add(EVENT_OF_LINK, port->name, up ? "up" : "down", "%s",
			      cause ?: "the device is being restarted");
}

static void poll_links(struct node *node, uint64_t now)
{
	struct fib *fib = node->state.fib;
	bool is_first = !node->last_link_poll;

	if (!is_first && now < node->last_link_poll + LINK_POLL_INTERVAL)
		return;
	node->longest_link_gap =
		is_first ? 0 : MAX(node->longest_link_gap, now - node->last_link_poll);
	node->late_link_polls += !is_first && now - node->last_link_poll > LATE_LINK_POLL;
	node->last_link_poll = now;
	for (unsigned i = 0; i < node->runtime->port_count; i++) {
		struct link_status before = node->links[i];

		eth_port_poll_link(&node->runtime->ports[i], &node->links[i]);

		/*
		 * A device that was restarted between two polls counts as down once, since it may
		 * now lead to other neighbors.
		 */
		bool was_restarted = before.is_up && before.restarts != node->links[i].restarts,
		     up = node->links[i].is_up && !was_restarted;

		/* After a bond has switched members, the switch must learn where our MAC is. */
		if (up && before.is_up && before.wire != node->links[i].wire)
			links_announce(fib, i);
		if (up != fib->device_is_down[i])
			continue;
		/* The link's event comes before those of the MACs that it takes with it. */
		log_link(fib_interface_at(&fib->tables, i, 0), up,
			 was_restarted && node->links[i].is_up ? NULL : node->links[i].cause);
		links_set(fib, i, up);
		if (up)
			neighbors_recheck(fib, i);
	}
}

/*
 * Polls the links, and propagates changes through the path graph. It polls again between steps, so
 * a failure never waits for other work.
 */
static void follow_links(struct node *node)
{
	do
		poll_links(node, clock_now());
	while (paths_propagate(node->state.fib, PROPAGATED_AT_ONCE));

	/* The kernel learns of a link's state only after the traffic has moved. */
	struct taps *taps = node->follower ? &node->follower->mirror->batch.taps : NULL;

	for (unsigned i = 0; taps && i < taps->count; i++) {
		bool is_up = !node->state.fib->device_is_down[i];

		if (taps->is_inherited[i]
			    ? is_up || (node->runtime->started &&
					runtime_seconds(node->runtime) > LINK_GRACE_SECONDS)
			    : taps->has_carrier[i] != is_up)
			tap_set_carrier(taps, i, is_up);
	}
}

void node_reclaim(struct node *node)
{
	if (!fib_has_retired(node->state.fib))
		return;
	runtime_synchronize(node->runtime);
	fib_reclaim(node->state.fib);
}

/*
 * Does the periodic work: the workers' events, links, probes and neighbors. It also runs in the
 * pauses of a commit, so it never reads the model.
 */
static void tick(struct node *node)
{
	struct datapath_event events[EVENTS_PER_TICK];
	uint64_t now = clock_now();
	bool has_sent_probes = runtime_has_sent_probes(node->runtime);

	node->is_ticking = true;
	node->next_tick = now + TICK_US * 1000ULL;
	follow_links(node);
	for (unsigned queue = 0; queue < EVENT_QUEUES; queue++) {
		unsigned count = runtime_events(node->runtime, queue, events, EVENTS_PER_TICK);

		FOR_EACH(event, events, count)
			take_event(node, event);
	}
	if (has_sent_probes)
		probe_sessions_tick(node->state.fib, now, runtime_probe, node->runtime);
	neighbors_tick(&node->resolver, now);
	neighbors_announce(&node->resolver, now);
	bridges_expire(node->state.fib, now, MAC_SLOTS_PER_TICK);
	paths_retry_allocations(node->state.fib);
	follow_links(node);
	paths_report(node->state.fib, REPORTED_PER_TICK);
	worker_loads_tick(&node->loads, node->runtime, now);
	watchdog_tick(&node->watchdog, node->runtime, now);
	event_log_tick();
	clock_refresh();
	node->hooks.tick(node->hooks.context, now);
	rte_timer_manage(); /* ENA's watchdog */
	node_reclaim(node);
	node->is_ticking = false;
}

static void on_timer(evutil_socket_t fd, short what, void *node)
{
	(void)fd;
	(void)what;
	tick(node);
}

static void tick_if_due(void *context)
{
	struct node *node = context;

	if (node->is_ticking || node->is_stopping || clock_now() < node->next_tick)
		return;
	tick(node);
	event_loop_pause(&node->loop);
}

static bool solicit(void *runtime, const struct datapath_request *request)
{
	return runtime_request(runtime, request);
}

static bool update_exporter(struct node *node, char **error)
{
	const struct flow_export_spec *settings = flow_export_settings(node->state.model);

	if (!node->exporter && settings->sample &&
	    !(node->exporter = exporter_new(node->runtime, error)))
		return false;
	if (node->exporter)
		exporter_configure(node->exporter, settings);
	return true;
}

enum commit_result node_commit(struct node *node, struct transaction *transaction,
			       struct commit_options *options)
{
	const struct model *model = node->state.model;
	uint64_t port_changes = model->kinds[KIND_PORT].changes;
	g_autofree char *error = NULL;

	pthread_mutex_lock(&node->state_lock);

	enum commit_result result = state_commit(&node->state, transaction, options);
	bool is_done = result == COMMIT_DONE;

	pthread_mutex_unlock(&node->state_lock);
	if (model->kinds[KIND_PORT].changes != port_changes ||
	    (is_done && rx_modes_are_affected(transaction)))
		rx_modes_update(&node->state, node->runtime);
	if (is_done && strcmp(transaction->owner, OWNER_FILE) == 0 && !transaction->is_temporary &&
	    !update_exporter(node, &error))
		event_log_add(EVENT_OF_COLLECTOR, "all", "down", "%s; reload to try again", error);
	if (is_done && !options->dry_run && !transaction->is_mirror)
		follower_after_commit(node->follower);
	return result;
}

static enum commit_result commit_plainly(void *node, struct transaction *transaction)
{
	return node_commit(node, transaction, &(struct commit_options){0});
}

static bool start_following(struct node *node, char **error)
{
	struct mirror *mirror = mirror_new(node->state.model, commit_plainly, node);

	if (!mirror_open(mirror, error)) {
		mirror_free(mirror);
		return false;
	}
	node->follower = follower_new(mirror, &node->loop);
	return true;
}

static void adopt_neighbor(void *node, const struct object *port,
			   const struct neighbor_info *neighbor)
{
	neighbors_adopt(&((struct node *)node)->resolver, fib_port(port), &neighbor->address,
			&neighbor->mac, clock_now());
}

struct starting {
	struct node *node;
	bool verbose;
	char **error;
	struct restore *restore; /* NULL without `state-file` */
};

static bool read_state_file(struct starting *starting, const struct model *model)
{
	const struct dataplane_spec *settings = store_only(model, KIND_DATAPLANE);
	struct node *node = starting->node;

	return !settings->state_file.at ||
	       ((node->database =
			 database_open(spec_text(&settings->state_file), starting->error)) &&
		(starting->restore =
			 restore_new(node->database, commit_plainly, node, starting->error)));
}

static bool open_devices(void *context, struct model *model, struct fib_options *tables)
{
	struct starting *starting = context;
	struct node *node = starting->node;

	if (!node->hooks.before_devices(node->hooks.context, model, starting->error) ||
	    !read_state_file(starting, model) ||
	    !(node->runtime =
		      runtime_open(model, node->state.path, starting->verbose, starting->error)))
		return false;
	*tables = (struct fib_options){node->runtime->worker_count, node->runtime->numa_node};
	return true;
}

/* Fills the tables from the file, the state file and the kernel. */
static bool load(struct starting *starting, const char *path)
{
	struct commit_options first = {.prepare = open_devices, .context = starting};
	struct node *node = starting->node;
	char **error = starting->error;

	if (!state_load(&node->state, path, NULL, &node->yield, &first, error))
		return false;
	node->resolver = (struct resolver){node->state.fib, solicit, node->runtime};
	rx_modes_update(&node->state, node->runtime);
	return (!starting->restore || restore_begin(starting->restore, error)) &&
	       (!kernel_settings(node->state.model)->follow || start_following(node, error)) &&
	       (!starting->restore || restore_finish(starting->restore, error));
}

bool node_start(struct node *node, const char *path, bool verbose, char **error)
{
	struct starting starting = {node, verbose, error};

	/*
	 * Large blocks go straight back to the system, and small ones are never merged all at once.
	 */
	mallopt(M_MMAP_THRESHOLD, 1 << 20);
	mallopt(M_MXFAST, 0);
	fd_store_take();
	event_log_open();
	clock_refresh();
	pthread_mutex_init(&node->state_lock, NULL);
	event_loop_init(&node->loop, node->hooks.after_job, node->hooks.context);
	snprintf(node->instance, sizeof(node->instance), "%08x%08x", g_random_int(),
		 g_random_int());

	bool is_loaded = load(&starting, path);

	restore_free(starting.restore);
	if (!is_loaded || !update_exporter(node, error))
		return false;
	if (!(node->work_queue = work_queue_new(node->loop.base)))
		return eal_fail(error, "cannot start a thread: %s", g_strerror(errno));

	struct mirror *mirror = node->follower ? node->follower->mirror : NULL;

	if (mirror)
		mirror_neighbors(mirror, adopt_neighbor, node);
	follow_links(node);
	if (!runtime_start(node->runtime, &node->state.fib->tables,
			   mirror ? mirror->batch.taps.descriptors : NULL, error))
		return false;
	watchdog_start(&node->watchdog);
	machine_raise_priority();
	node->last_link_poll = clock_now();
	node->yield = (struct yield_hook){tick_if_due, node};
	node->timer = event_new(node->loop.base, -1, EV_PERSIST, on_timer, node);
	event_add(node->timer, &(struct timeval){.tv_usec = TICK_US});
	return true;
}

void node_stop(struct node *node)
{
	node->is_stopping = true;
	/* These two can take a while, so they end while the workers still forward. */
	if (node->exporter)
		exporter_stop(node->exporter);
	g_clear_pointer(&node->database, database_close);
	if (node->runtime)
		runtime_stop(node->runtime);
}

void node_clear(struct node *node)
{
	node_stop(node);
	g_clear_pointer(&node->exporter, exporter_free);
	g_clear_pointer(&node->work_queue, work_queue_free);
	event_loop_drop_jobs(&node->loop);
	g_clear_pointer(&node->timer, event_free);
	g_clear_pointer(&node->unconfirmed, unconfirmed_free);
	runtime_close(node->runtime);
	g_clear_pointer(&node->follower, follower_free);
	state_clear(&node->state);
	event_base_free(node->loop.base);
	event_log_close();
}

void node_store_taps(const struct node *node)
{
	fd_store_close_unclaimed();
	if (node->follower)
		fd_store_put(node->follower->mirror->batch.taps.descriptors,
			     node->follower->mirror->batch.taps.count);
}
