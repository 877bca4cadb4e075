/* Finds the handler of a request. */
#include "requests.h"

void dispatch_request(struct client *client, json_t *request)
{
	static const struct {
		const char *name;
		void (*handle)(struct client *client, json_t *request);
		bool needs_routes; /* or other parts of the model that a commit leaves half changed
				    */
	} commands[] = {{"show", show_handle},           {"reload", reload_handle},
			{"apply", apply_handle},         {"route", route_handle},
			{"trace", capture_handle, true}, {"capture", capture_handle, true},
			{"ping", ping_handle, true},     {"monitor", monitor_handle},
			{"confirm", confirm_handle}};
	const char *name = json_string_value(json_object_get(request, "command"));

	FOR_EACH(command, commands, G_N_ELEMENTS(commands))
		if (g_strcmp0(name, command->name) == 0) {
			if (command->needs_routes && client->node->state.model->is_committing)
				client_postpone(client, request);
			else
				command->handle(client, request);
			return;
		}
	client_error(client,
		     "unknown command; expected show, reload, apply, confirm, route, monitor, "
		     "trace, capture or ping");
}
