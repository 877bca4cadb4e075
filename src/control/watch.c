/* `trace` and `capture`: a tap for each client, emptied as fast as the client reads. */
#include "runtime/eal.h"
#include "server.h"

#define MAX_BACKLOG (4U << 20)
#define RECORDS_PER_TICK 1024

static void publish_taps(struct server *server)
{
	struct tap_set *old = server->taps;

	server->taps = g_new0(struct tap_set, 1);
	for (const GList *at = server->clients.head; at; at = at->next) {
		const struct client *client = at->data;

		if (client->tap)
			server->taps->taps[server->taps->count++] = client->tap;
	}
	if (!server->taps->count)
		g_clear_pointer(&server->taps, g_free);
	runtime_publish_taps(server->node->runtime, server->taps);
	g_free(old);
}

void watch_end(struct client *client)
{
	struct tap *tap = g_steal_pointer(&client->tap);

	if (!tap)
		return;
	publish_taps(client->server);
	tap_free(tap);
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
	client->tap =
		tap_new(mode_of(request),
			port == CONFIG_NONE ? TAP_ANY_DEVICE : config->ports[port].device_index,
			tagged ? tagged : filter, &error);
	if (!client->tap) {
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

void watch_tick(struct client *client, uint64_t now)
{
	if (!client->tap)
		return;
	for (unsigned i = 0;
	     i < RECORDS_PER_TICK && client->records_left && client_backlog(client) < MAX_BACKLOG;
	     i++) {
		struct tap_record *record = tap_take(client->tap);

		if (!record)
			break;
		client_row(client, row_of(record));
		tap_give_back(client->tap, record);
		client->records_left--;
	}
	if (!client->records_left || (client->deadline && now >= client->deadline))
		client_result(client,
			      json_pack("{s:I}", "missed", (json_int_t)tap_missed(client->tap)));
}
