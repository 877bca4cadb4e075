/* `show kernel`: the state of the mirror and of the taps, and the result of --verify. */
#include "requests.h"

#include "kernel/verify.h"
#include "model/kinds/port.h"
#include "model/kinds/settings.h"

#define MAX_VERIFICATIONS 4
#define WAIT_US 5000

static gboolean add_skip(void *what, void *reason, void *rows)
{
	json_array_append_new(rows, json_pack("{s:s, s:s}", "what", what, "reason", reason));
	return false;
}

static json_t *taps_of(const struct batch *batch)
{
	json_t *rows = json_array();

	for (unsigned i = 0; i < batch->taps.count; i++)
		json_array_append_new(rows, json_pack("{s:s, s:s, s:b}", "port",
						      object_name(batch->model->devices[i]), "tap",
						      port_host_name(batch->model->devices[i]),
						      "carrier", batch->taps.has_carrier[i]));
	return rows;
}

static json_t *classes_of(const struct datapath_stats *stats)
{
	json_t *rows = json_array();

	for (enum punt_class class = 0; class < PUNT_CLASS_COUNT; class ++)
		json_array_append_new(
			rows, json_pack("{s:s, s:i, s:I, s:I, s:I}", "class",
					punt_classes[class].name, "rate", punt_classes[class].rate,
					"passed", (json_int_t)stats->punted[class], "limited",
					(json_int_t)stats->punt_limited[class], "overflowed",
					(json_int_t)stats->punt_overflowed[class]));
	return rows;
}

static json_t *state_of(const struct client *client)
{
	const struct follower *follower = client->node->follower;

	const struct mirror *mirror = follower->mirror;
	const struct batch *batch = &mirror->batch;
	const struct owner *own = store_find_owner(batch->model, OWNER_KERNEL);
	const struct node_spec *node = node_settings(batch->model);
	struct datapath_stats stats = runtime_stats(client->node->runtime);
	const char *state = mirror_is_behind(mirror) ? "behind" : "in-step";
	json_t *skipped = json_array();

	FOR_EACH(skips, batch->skips, SKIP_LISTS)
		if (skips->reasons)
			g_tree_foreach(skips->reasons, add_skip, skipped);
	return json_pack("{s:b, s:s, s:s?, s:I, s:s?, s:I, s:I, s:I, s:f, s:o, s:o, s:I, s:I, s:o}",
			 "follow", true, "state", batch->failure ? "failed" : state, "reason",
			 batch->failure, "routes", (json_int_t)(own ? own->route_count : 0),
			 "source", node->has_source ? ip_text(&node->source).text : NULL,
			 "messages", (json_int_t)mirror->messages, "overruns",
			 (json_int_t)mirror->overruns, "syncs", (json_int_t)mirror->syncs,
			 "last_sync_seconds", (double)follower->sync_time / NS_PER_SECOND, "taps",
			 taps_of(batch), "to_host", classes_of(&stats), "from_host",
			 (json_int_t)stats.injected, "skipped_count",
			 (json_int_t)mirror_skipped(mirror), "skipped", skipped);
}

struct verification {
	struct verifier *verifier;
	struct event *timer;
	json_t *differences;
};

/* A JSON string from an interface's name, which may be any bytes. */
static json_t *text_of(const char *text)
{
	g_autofree char *valid = g_utf8_make_valid(text, -1);

	return json_string(valid);
}

static void add_difference(void *differences, const struct mismatch *mismatch)
{
	json_array_append_new(differences,
			      json_pack("{s:s, s:s, s:o, s:o, s:b, s:s}", "address",
					mismatch->address, "vrf", mismatch->vrf, "kernel",
					text_of(mismatch->kernel), "node", text_of(mismatch->node),
					"intended", mismatch->is_intended, "reason",
					mismatch->reason));
}

static void end_verification(struct client *client)
{
	struct verification *verification = client->task_context;

	verifier_free(verification->verifier);
	event_free(verification->timer);
	json_decref(verification->differences);
	g_free(verification);
}

static void on_timer(evutil_socket_t fd, short what, void *context)
{
	struct client *client = context;
	struct verification *verification = client->task_context;
	enum verify_progress progress =
		client->node->loop.is_in_job ? VERIFY_WAITS : verifier_step(verification->verifier);
	struct verify_counts counts = verifier_counts(verification->verifier);

	(void)fd;
	(void)what;
	if (progress != VERIFY_IS_DONE) {
		event_add(verification->timer,
			  &(struct timeval){.tv_usec = progress == VERIFY_WAITS ? WAIT_US : 1});
		return;
	}

	json_t *result = state_of(client);

	json_object_update_new(result, json_pack("{s:I, s:I, s:I, s:O}", "lookups",
						 (json_int_t)counts.lookups, "intended_count",
						 (json_int_t)counts.intended, "unintended_count",
						 (json_int_t)counts.unintended, "differences",
						 verification->differences));
	client_result(client, result);
}

static void start_verification(struct client *client)
{
	static const struct task_ops verifying = {.end = end_verification};
	json_auto_t *differences = json_array();
	unsigned running = 0;
	int error;

	for (const GList *at = client->clients->all.head; at; at = at->next)
		running += ((const struct client *)at->data)->task == &verifying;
	if (running == MAX_VERIFICATIONS) {
		client_error(client, "%d verifications are running already; wait for one to end",
			     MAX_VERIFICATIONS);
		return;
	}

	struct verification verification = {
		verifier_new(client->node->follower->mirror, add_difference, differences, &error)};

	if (!verification.verifier) {
		client_error(client, "the kernel's routes cannot be read: %s", g_strerror(error));
		return;
	}
	verification.timer = event_new(client->node->loop.base, -1, 0, on_timer, client);
	verification.differences = json_incref(differences);
	client->task = &verifying;
	client->task_context = g_memdup2(&verification, sizeof(verification));
	event_active(verification.timer, EV_TIMEOUT, 0);
}

void show_kernel(struct client *client, json_t *request)
{
	bool verifies = json_is_true(json_object_get(request, "verify"));

	if (verifies && !client->node->follower)
		client_error(client, "there is nothing to verify, since kernel.follow is off");
	else if (verifies && client->node->loop.is_in_job)
		client_postpone(client, request);
	else if (verifies)
		start_verification(client);
	else if (client->node->follower)
		client_result(client, state_of(client));
	else
		client_result(client, json_pack("{s:b, s:s}", "follow", false, "state", "off"));
}
