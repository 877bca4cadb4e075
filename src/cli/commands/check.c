/* `srv6fwd check` validates a configuration, and prints its errors and warnings. */
#include "cli/commands.h"
#include "model/kinds/port.h"

static bool print_notes(void *path, struct model *model, struct fib_options *tables)
{
	(void)tables;
	FOR_EACH(device, model->devices, model->device_count) {
		const struct port_spec *port = (*device)->spec;
		struct place place = (*device)->change->item->place;

		if (!port->wire.device.at && !port->wire.interface.at && !SPEC_COUNT(port->members))
			fprintf(stderr,
				"%s:%u:%u: note: port %s has no device or interface, so only "
				"replay can use it\n",
				(const char *)path, place.line, place.column, object_name(*device));
	}
	return true;
}

static void print_counts(const char *path, const struct model *model)
{
	printf("%s: valid; ports %zu, VRFs %zu, SIDs %zu, policies %zu, routes %zu, bridges %zu\n",
	       path, model->kinds[KIND_PORT].count, model->kinds[KIND_VRF].count,
	       model->kinds[KIND_SID].count, model->kinds[KIND_POLICY].count, model->route_count,
	       model->kinds[KIND_BRIDGE].count);
}

int cmd_check(int argc, char **argv)
{
	gboolean json = false, strict = false;
	const GOptionEntry options[] = {OPTION_FLAG("strict", &strict, "Fail on a warning too"),
					OPTION_JSON(&json),
					{NULL}};

	cli_parse(&argc, &argv, "CONFIG", options, 1, 1);

	struct commit_options first = {
		.prepare = print_notes, .context = argv[0], .tables = {0, -1, true}};
	char *errors = NULL;
	struct state state;

	if (state_load(&state, argv[0], NULL, NULL, &first, &errors))
		errors = g_steal_pointer(&state.soft_errors);

	bool is_valid = !errors && !(strict && state.warnings);

	if (json)
		cli_print_json(json_pack("{s:b, s:o, s:o}", "valid", is_valid, "faults",
					 cli_lines(errors), "warnings", cli_lines(state.warnings)));
	else if (is_valid)
		print_counts(argv[0], state.model);
	cli_print_errors(errors);
	cli_print_errors(g_steal_pointer(&state.warnings));
	state_clear(&state);
	return is_valid ? EXIT_DONE : EXIT_ERROR;
}
