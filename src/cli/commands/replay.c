/* `srv6fwd replay` forwards captures offline, and compares the output with what is expected. */
#include "cli/regression/replay.h"

#include "cli/commands.h"
#include "cli/table.h"
#include "runtime/dpdk/eal.h"

/* One --in may be followed by several PORT=FILE, which arrive as operands. */
static char **all_inputs(char **flagged, int count, char **more, bool needs_ports)
{
	g_autoptr(GStrvBuilder) builder = g_strv_builder_new();

	g_strv_builder_addv(builder, (const char **)flagged);
	for (int i = 0; i < count; i++)
		g_strv_builder_add(builder, more[i]);

	char **specs = g_strv_builder_end(builder);

	for (char **spec = specs; *spec; spec++)
		if (needs_ports && !strchr(*spec, '='))
			cli_usage("--in takes PORT=FILE, not \"%s\"", *spec);
	return specs;
}

/* Exits with a usage message if `error` is set. */
static void require_no_error(const char *flag, char *error)
{
	if (error)
		cli_usage("%s: %s", flag, error);
}

static void print_lines(const json_t *lines, const char *prefix)
{
	json_t *line;
	size_t i;

	json_array_foreach(lines, i, line)
		fprintf(stderr, "%s%s\n", prefix, json_string_value(line));
}

static int run(const struct replay_plan *plan, const char *config, bool json)
{
	struct state state;
	char *error = NULL;

	if (plan->expected && !g_file_test(plan->expected, G_FILE_TEST_IS_DIR))
		return cli_fail("--expect %s: there is no such directory", plan->expected);
	if (!cli_load(&state, config, 1))
		return EXIT_ERROR;

	json_auto_t *report = replay_run(plan, &state, &error);
	const json_t *differences = json_object_get(report, "differences");

	eal_stop();
	print_lines(json_object_get(report, "notices"), "srv6fwd: ");
	print_lines(differences, "");
	if (report && error)
		json_object_set_new(report, "error", cli_string(error));
	if (report && json)
		cli_print_json(json_incref(report));
	else if (report)
		table_print_stats(report);
	if (error)
		return cli_fail_with(error);
	return json_array_size(differences) ? EXIT_ERROR : EXIT_DONE;
}

int cmd_replay(int argc, char **argv)
{
	g_auto(GStrv) flagged = NULL, ignored = NULL, interfaces = NULL;
	g_autofree char *directory = NULL, *expect = NULL, *direction = NULL;
	struct replay_options chosen = REPLAY_OPTIONS_DEFAULT;
	gboolean json = false, verbose = false;
	const GOptionEntry options[] = {
		OPTION_TEXTS("in", 0, &flagged,
			     "A capture, and the port it arrives on; may be repeated", "PORT=FILE"),
		OPTION_TEXT("out-dir", 0, &directory, "Where to write PORT.pcap for each port",
			    "DIR"),
		OPTION_TEXT("expect", 0, &expect, "Compare with the output of an earlier run",
			    "DIR"),
		OPTION_TEXTS("ignore", 0, &ignored, "Leave these fields out of the comparison",
			     "macs,hop-limit,flow-label,dscp,hmac"),
		OPTION_TEXTS("interface", 0, &interfaces,
			     "Take only these interfaces of a capture, by name or number",
			     "NAME[=PORT],..."),
		OPTION_TEXT("direction", 0, &direction,
			    "Take the frames that were received, as by default, or sent",
			    "in|out|both"),
		OPTION_FLAG("keep-erspan", &chosen.keeps_erspan,
			    "Forward ERSPAN, and do not unwrap it"),
		OPTION_JSON(&json),
		OPTION_VERBOSE(&verbose),
		{NULL}};

	cli_parse(&argc, &argv, "CONFIG", options, 1, G_MAXINT);
	if (!flagged || !directory)
		cli_usage("replay needs --in PORT=FILE and --out-dir DIR");
	for (char **words = ignored; words && *words; words++)
		require_no_error("--ignore", options_add_ignored(&chosen, *words));
	for (char **words = interfaces; words && *words; words++)
		require_no_error("--interface", options_add_interfaces(&chosen, *words));
	require_no_error("--direction", options_set_direction(&chosen, direction));

	g_auto(GStrv) specs = all_inputs(flagged, argc - 1, argv + 1, !chosen.interfaces);
	int status =
		run(&(struct replay_plan){specs, directory, expect, &chosen, .verbose = verbose},
		    argv[0], json);

	options_clear(&chosen);
	return status;
}
