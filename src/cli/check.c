#include "cli.h"
#include "control/node.h"
#include "traffic/offline.h"

int cmd_check(int argc, char **argv)
{
	gboolean json = false;
	const GOptionEntry options[] = {OPTION_JSON(&json), {NULL}};

	cli_parse(&argc, &argv, "CONFIG", options, 1, 1);

	char *errors = NULL;
	struct config *config = config_load(argv[0], &errors);
	struct fib *fib = config ? offline_compile(config, 0) : NULL;

	if (fib)
		errors = node_warnings(fib);

	int status = errors ? EXIT_FAULT : EXIT_DONE;

	if (json) {
		g_autofree char *valid = g_utf8_make_valid(errors ? errors : "", -1);
		g_auto(GStrv) lines = g_strsplit(valid, "\n", 0);
		json_t *faults = json_array();

		for (char **line = lines; *line; line++)
			json_array_append_new(faults, json_string(*line));
		cli_print_json(json_pack("{s:b, s:o}", "valid", !errors, "faults", faults));
	} else if (config && !errors) {
		printf("%s: valid; ports %zu, VRFs %u, SIDs %zu, policies %zu, routes %zu, bridges "
		       "%zu\n",
		       argv[0], config->port_count, config->vrfs.list->len, config->sid_count,
		       config->policy_count, config->route_count, config->bridge_count);
	}
	for (size_t i = 0; config && i < config->device_count; i++) {
		const struct config_port *port = &config->ports[config->devices[i]];

		if (!port->device && !port->interface)
			fprintf(stderr,
				"%s:%u:%u: note: port %s has no device or interface, so only "
				"replay can use it\n",
				argv[0], port->place.line, port->place.column, port->name);
	}
	cli_print_faults(errors);
	fib_free(fib);
	return status;
}
