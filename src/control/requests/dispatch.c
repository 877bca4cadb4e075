/* Finds the handler of a request. */
#include "requests.h"

void dispatch_request(struct client *client, json_t *request)
{
	static const struct {
		const char *name;
		void (*handle)(struct client *client, json_t *request);
	} commands[] = {{"show", show_handle},     {"reload", reload_handle},
			{"apply", apply_handle},   {"route", route_handle},
			{"trace", capture_handle}, {"capture", capture_handle},
			{"ping", ping_handle},     {"monitor", monitor_handle}};
	const char *name = json_string_value(json_object_get(request, "command"));

	FOR_EACH(command, commands, G_N_ELEMENTS(commands))
		if (g_strcmp0(name, command->name) == 0) {
			command->handle(client, request);
			return;
		}
	client_error(client, "unknown command; expected show, reload, apply, route, monitor, "
			     "trace, capture or ping");
}
