#include "control/server.h"

bool request_name(struct client *client, json_t *request, const char *key,
		  const struct config_names *names, uint32_t fallback, uint32_t *index)
{
	const char *name = json_string_value(json_object_get(request, key));

	*index = name ? config_find(names, name) : fallback;
	if (!name || *index != CONFIG_NONE)
		return true;

	g_autofree char *problem = config_unknown(names, key, name);

	client_error(client, "%s", problem);
	return false;
}

static void reload_handle(struct client *client, json_t *request)
{
	g_autofree char *error = NULL;
	json_t *report = node_reload(client->node,
				     json_is_true(json_object_get(request, "dry_run")), &error);

	if (report)
		client_result(client, report);
	else
		client_error(client, "%s\nthe reload is refused, and nothing has changed", error);
}

static void route_handle(struct client *client, json_t *request)
{
	const char *text = json_string_value(json_object_get(request, "routes"));
	g_autoptr(GBytes) yaml = g_bytes_new_static(text, text ? strlen(text) : 0);
	g_autofree char *error = NULL;
	long count = node_change_routes(client->node, yaml,
					!json_is_true(json_object_get(request, "delete")), &error);

	client->has_more = json_is_true(json_object_get(request, "more"));
	if (count < 0)
		client_error(client, "%s", error);
	else
		client_result(client, json_pack("{s:I}", "routes", (json_int_t)count));
}

void request_handle(struct client *client, json_t *request)
{
	static const struct {
		const char *name;
		void (*handle)(struct client *client, json_t *request);
	} commands[] = {{"show", show_handle},   {"reload", reload_handle}, {"route", route_handle},
			{"trace", watch_handle}, {"capture", watch_handle}, {"ping", ping_handle}};
	const char *name = json_string_value(json_object_get(request, "command"));

	FOR_EACH(command, commands, G_N_ELEMENTS(commands))
		if (g_strcmp0(name, command->name) == 0) {
			command->handle(client, request);
			return;
		}
	client_error(client,
		     "unknown command; expected show, reload, route, trace, capture or ping");
}
