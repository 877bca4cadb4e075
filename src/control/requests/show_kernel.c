#include "show_kernel.h"

#include "model/kinds/port.h"
#include "model/kinds/settings.h"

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

	for (enum host_class class = 0; class < HOST_CLASS_COUNT; class ++)
		json_array_append_new(
			rows, json_pack("{s:s, s:i, s:I, s:I, s:I}", "class",
					host_classes[class].name, "rate", host_classes[class].rate,
					"passed", (json_int_t)stats->host_passed[class], "limited",
					(json_int_t)stats->host_limited[class], "overflowed",
					(json_int_t)stats->host_overflowed[class]));
	return rows;
}

void show_kernel(struct client *client)
{
	const struct follower *follower = client->node->follower;

	if (!follower) {
		client_result(client, json_pack("{s:b, s:s}", "follow", false, "state", "off"));
		return;
	}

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
	client_result(
		client,
		json_pack(
			"{s:b, s:s, s:s?, s:I, s:s?, s:I, s:I, s:I, s:f, s:o, s:o, s:I, s:I, s:o}",
			"follow", true, "state", batch->failure ? "failed" : state, "reason",
			batch->failure, "routes", (json_int_t)(own ? own->route_count : 0),
			"source", node->has_source ? ip_text(&node->source).text : NULL, "messages",
			(json_int_t)mirror->messages, "overruns", (json_int_t)mirror->overruns,
			"syncs", (json_int_t)mirror->syncs, "last_sync_seconds",
			(double)follower->sync_time / NS_PER_SECOND, "taps", taps_of(batch),
			"to_host", classes_of(&stats), "from_host", (json_int_t)stats.host_sent,
			"skipped_count", (json_int_t)mirror_skipped(mirror), "skipped", skipped));
}
