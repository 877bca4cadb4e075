#include "mirror_schedule.h"

#include "base/event_log.h"
#include "fib/kinds/vrf.h"
#include "runtime/clock.h"

#define LEAST_PAUSE (NS_PER_SECOND / 50)
#define PAUSE_AFTER_FAILURE NS_PER_SECOND

static uint64_t changes_of(const struct model *model)
{
	return model->kinds[KIND_PORT].changes + model->kinds[KIND_LOCATOR].changes +
	       model->kinds[KIND_NODE].changes + model->kinds[KIND_KERNEL].changes +
	       model->kinds[KIND_BRIDGE].changes;
}

/* Tells the workers each VRF's device in the kernel, by which decapsulated packets are punted. */
static void publish_vrfs(struct follower *follower)
{
	const struct batch *batch = &follower->mirror->batch;
	g_autoptr(GHashTable) devices = g_hash_table_new(NULL, NULL);

	follower->vrf_changes_seen = batch->model->kinds[KIND_VRF].changes;
	FOR_EACH_LINK(link, &batch->view) {
		const char *name =
			link->is.kind == LINK_VRF ? batch_vrf_of_link(batch, link) : NULL;
		struct object *vrf = name ? store_named(batch->model, KIND_VRF, name) : NULL;

		if (vrf && vrf != batch->model->default_vrf)
			g_hash_table_insert(devices, vrf, &link->is);
	}
	FOR_EACH_OBJECT(vrf, batch->model, KIND_VRF) {
		const struct link_info *device =
			g_hash_table_lookup(devices, vrf) ?: &(struct link_info){0};
		struct fib_vrf *shared = fib_vrf_of(vrf);
		uint64_t mac = 0;

		memcpy(&mac, &device->mac, sizeof(device->mac));
		if (shared->host_index == device->index && shared->host_mac == mac)
			continue;
		SHARED_STORE(shared->host_mac, mac);
		SHARED_STORE(shared->host_index, device->index);
	}
}

static void log_state(struct follower *follower)
{
	const struct mirror *mirror = follower->mirror;
	const char *problem =
		mirror->batch.failure
			?: mirror->has_overrun
			   ? "messages from the kernel were lost, so all is read again"
			   : NULL;

	if (g_strcmp0(problem, follower->logged) == 0)
		return;
	if (problem)
		event_log_add(EVENT_OF_MIRROR, OWNER_KERNEL,
			      mirror->batch.failure ? "failed" : "behind", "%s", problem);
	else
		event_log_add(EVENT_OF_MIRROR, OWNER_KERNEL, "in-step",
			      "all that the kernel has was read again");
	g_free(follower->logged);
	follower->logged = g_strdup(problem);
}

struct skip_comparison {
	GHashTable *before;
	GHashTable *now;
};

static gboolean log_new_skip(void *what, void *reason, void *context)
{
	struct skip_comparison *skips = context;

	if (!g_hash_table_remove(skips->before, what) && !g_hash_table_contains(skips->now, what))
		event_log_add(EVENT_OF_MIRROR, what, "left-out", "%s", (const char *)reason);
	g_hash_table_add(skips->now, g_strdup(what));
	return false;
}

/*
 * Logs what is newly left out, and what no longer is. A sync lists everything anew, so this
 * compares with the last lists.
 */
static void log_skips(struct follower *follower)
{
	const struct batch *batch = &follower->mirror->batch;
	uint64_t changes = 0;
	GHashTableIter each;
	void *what;

	FOR_EACH(skips, batch->skips, SKIP_LISTS)
		changes += skips->changes;
	if (changes == follower->skip_changes_seen || follower->mirror->has_overrun)
		return;

	g_autoptr(GHashTable) before = follower->skips_logged;

	follower->skip_changes_seen = changes;
	follower->skips_logged = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
	FOR_EACH(skips, batch->skips, SKIP_LISTS)
		if (skips->reasons)
			g_tree_foreach(skips->reasons, log_new_skip,
				       &(struct skip_comparison){before, follower->skips_logged});
	for (g_hash_table_iter_init(&each, before); g_hash_table_iter_next(&each, &what, NULL);)
		event_log_add(EVENT_OF_MIRROR, what, "cleared",
			      "it is mirrored now, or the kernel no longer has it");
}

/*
 * Schedules the next sync, so that syncs take at most half the time. After an overrun it comes
 * sooner, since the mirror is then blind.
 */
static void plan_next(struct follower *follower)
{
	const struct mirror *mirror = follower->mirror;
	const struct batch *batch = &mirror->batch;
	uint64_t pause = MAX(mirror->has_overrun ? 0 : follower->sync_time, LEAST_PAUSE),
		 now = clock_now();
	uint64_t due =
		follower->synced_at + (batch->failure ? MAX(pause, PAUSE_AFTER_FAILURE) : pause);
	uint64_t wait = due > now ? (due - now) / 1000 : 0;

	follower->changes_seen = changes_of(batch->model);
	if (follower->vrf_changes_seen != batch->model->kinds[KIND_VRF].changes)
		publish_vrfs(follower);
	log_state(follower);
	log_skips(follower);
	if (batch->needs_sync)
		event_add(follower->sync, &(struct timeval){(time_t)(wait / 1000000),
							    (suseconds_t)(wait % 1000000)});
	if (mirror->has_overrun)
		event_del(follower->readable);
	else
		event_add(follower->readable, NULL);
}

static void read_notifications(struct job *job)
{
	struct follower *follower = CONTAINER_OF(job, struct follower, reading);

	if (!follower->mirror->has_overrun)
		mirror_read(follower->mirror);
	plan_next(follower);
}

static void sync_mirror(struct job *job)
{
	struct follower *follower = CONTAINER_OF(job, struct follower, syncing);
	uint64_t start = clock_now();

	event_del(follower->sync);
	mirror_sync(follower->mirror);
	publish_vrfs(follower);
	follower->synced_at = clock_now();
	follower->sync_time = follower->synced_at - start;
	plan_next(follower);
}

static void on_notifications(evutil_socket_t fd G_GNUC_UNUSED, short what G_GNUC_UNUSED,
			     void *context)
{
	struct follower *follower = context;

	event_loop_push(follower->loop, &follower->reading);
}

static void on_sync(evutil_socket_t fd G_GNUC_UNUSED, short what G_GNUC_UNUSED, void *context)
{
	struct follower *follower = context;

	event_loop_push(follower->loop, &follower->syncing);
}

struct follower *follower_new(struct mirror *mirror, struct event_loop *loop)
{
	struct follower *follower = g_new0(struct follower, 1);
	struct event_base *events = loop->base;

	follower->mirror = mirror;
	follower->loop = loop;
	follower->reading.work = read_notifications;
	follower->syncing.work = sync_mirror;
	follower->skips_logged = g_hash_table_new(NULL, NULL);
	follower->readable = event_new(events, netlink_descriptor(mirror->notifications),
				       EV_READ | EV_PERSIST, on_notifications, follower);
	follower->poll = event_new(events, -1, EV_PERSIST, on_notifications, follower);
	follower->sync = event_new(events, -1, 0, on_sync, follower);
	/* The kernel announces no change of the tunnel source, so that is polled. */
	event_add(follower->poll, &(struct timeval){.tv_sec = 1});
	sync_mirror(&follower->syncing);
	return follower;
}

void follower_free(struct follower *follower)
{
	event_free(follower->readable);
	event_free(follower->poll);
	event_free(follower->sync);
	mirror_free(follower->mirror);
	g_free(follower->logged);
	g_hash_table_unref(follower->skips_logged);
	g_free(follower);
}

void follower_after_commit(struct follower *follower)
{
	if (!follower)
		return;

	struct batch *batch = &follower->mirror->batch;

	batch->needs_sync |=
		batch->has_refusals || follower->changes_seen != changes_of(batch->model);
	plan_next(follower);
}
