/* `trace` and `capture`: taps for each client, emptied as fast as the client reads. */
#include "control/server.h"
#include "runtime/eal.h"

#define MAX_BACKLOG (4U << 20)
#define RECORDS_PER_TICK 1024

static void publish_taps(struct server *server)
{
	struct tap_set *old = server->taps;

	server->taps = g_new0(struct tap_set, server->node->runtime->worker_count);
	for (const GList *at = server->clients.head; at; at = at->next) {
		const GPtrArray *taps = ((const struct client *)at->data)->taps;

		for (unsigned worker = 0; taps && worker < taps->len; worker++) {
			struct tap_set *set = &server->taps[worker];

			set->taps[set->count++] = taps->pdata[worker];
		}
	}
	if (!server->taps->count)
		g_clear_pointer(&server->taps, g_free);
	runtime_publish_taps(server->node->runtime, server->taps);
	g_free(old);
}

void watch_end(struct client *client)
{
	g_autoptr(GPtrArray) taps = g_steal_pointer(&client->taps);

	if (taps)
		publish_taps(client->server);
}

static GPtrArray *new_taps(unsigned workers, enum tap_mode mode, uint32_t device,
			   const char *filter, char **error)
{
	g_autoptr(GPtrArray) taps = g_ptr_array_new_with_free_func((GDestroyNotify)tap_free);

	while (taps->len < workers) {
		struct tap *tap = tap_new(mode, device, filter, workers, error);

		if (!tap)
			return NULL;
		g_ptr_array_add(taps, tap);
	}
	return g_steal_pointer(&taps);
}

static enum tap_mode mode_of(json_t *request)
{
	if (json_is_true(json_object_get(request, "dropped")))
		return TAP_DROPS;
	return strcmp(json_string_value(json_object_get(request, "command")), "trace") ? TAP_CAPTURE
										       : TAP_TRACE;
}

void watch_handle(struct client *client, json_t *request)
{
	const struct config *config = client->node->fib->config;
	const char *filter = json_string_value(json_object_get(request, "filter")) ?: "";
	json_int_t count = json_integer_value(json_object_get(request, "count"));
	double seconds = json_number_value(json_object_get(request, "seconds"));
	g_autofree char *error = NULL, *tagged = NULL;
	uint32_t port;

	if (!request_name(client, request, "port", &config->port_names, CONFIG_NONE, &port))
		return;
	if (client->server->taps && client->server->taps->count == TAP_LIMIT) {
		client_error(client, "%d traces and captures are running already; end one",
			     TAP_LIMIT);
		return;
	}
	if (port != CONFIG_NONE && config->ports[port].vlan)
		tagged = g_strdup_printf(*filter ? "vlan %u and (%s)" : "vlan %u%s",
					 config->ports[port].vlan, filter);
	client->taps =
		new_taps(client->node->runtime->worker_count, mode_of(request),
			 port == CONFIG_NONE ? TAP_ANY_DEVICE : config->ports[port].device_index,
			 tagged ? tagged : filter, &error);
	if (!client->taps) {
		client_error(client, "%s", error);
		return;
	}
	client->records_left = count > 0 ? (uint64_t)count : UINT64_MAX;
	client->deadline =
		seconds > 0 ? eal_now() + (uint64_t)(MIN(seconds, 1e9) * NS_PER_SECOND) : 0;
	publish_taps(client->server);

	json_t *ports = json_array();

	FOR_EACH(index, config->devices, config->device_count)
		json_array_append_new(ports, json_string(config->ports[*index].name));
	client_row(client, json_pack("{s:o}", "ports", ports));
}

static json_t *row_of(const struct tap_record *record)
{
	g_autofree char *frame = g_base64_encode(record->frame, MIN(record->len, TAP_SNAP_LEN));

	return json_pack("{s:I, s:i, s:b, s:i, s:s?, s:s, s:s}", "time", (json_int_t)record->time,
			 "device", record->device, "outbound", record->outbound, "length",
			 record->len, "drop",
			 record->drop == DROP_NONE ? NULL : drop_name(record->drop), "story",
			 record->story, "frame", frame);
}

/* The tap with the oldest record, so that the workers' packets come in order of time; or NULL. */
static struct tap *next_tap(const GPtrArray *taps)
{
	struct tap *next = NULL;

	for (unsigned i = 0; i < taps->len; i++) {
		const struct tap_record *record = tap_oldest(taps->pdata[i]);

		if (record && (!next || record->time < tap_oldest(next)->time))
			next = taps->pdata[i];
	}
	return next;
}

static json_t *summary_of(const GPtrArray *taps)
{
	uint64_t missed = 0;

	for (unsigned i = 0; i < taps->len; i++)
		missed += tap_missed(taps->pdata[i]);
	return json_pack("{s:I}", "missed", (json_int_t)missed);
}

void watch_tick(struct client *client, uint64_t now)
{
	if (!client->taps)
		return;
	for (unsigned i = 0;
	     i < RECORDS_PER_TICK && client->records_left && client_backlog(client) < MAX_BACKLOG;
	     i++) {
		struct tap *tap = next_tap(client->taps);

		if (!tap)
			break;
		client_row(client, row_of(tap_oldest(tap)));
		tap_give_back(tap);
		client->records_left--;
	}
	if (!client->records_left || (client->deadline && now >= client->deadline))
		client_result(client, summary_of(client->taps));
}
