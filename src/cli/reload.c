#include "cli.h"

void reload_print(FILE *out, const json_t *report)
{
	json_t *lines = json_object_get(report, "changes"), *line;
	json_int_t total = cli_number(report, "added") + cli_number(report, "removed") +
			   cli_number(report, "changed");
	size_t i;

	json_array_foreach(lines, i, line)
		fprintf(out, "%s\n", json_string_value(line));
	if (total > (json_int_t)json_array_size(lines))
		fprintf(out, "and %lld more\n", total - (json_int_t)json_array_size(lines));
	if (cli_number(report, "route_changes_undone"))
		fprintf(out, "- %lld changes made with \"srv6fwd route\"\n",
			cli_number(report, "route_changes_undone"));
	if (cli_text(report, "warnings"))
		fprintf(out, "%s\n", cli_text(report, "warnings"));
	fprintf(out, "%s: %lld added, %lld removed, %lld changed\n",
		json_is_true(json_object_get(report, "applied")) ? "reloaded" : "dry run",
		cli_number(report, "added"), cli_number(report, "removed"),
		cli_number(report, "changed"));
}

int cmd_reload(int argc, char **argv)
{
	gboolean json = false, dry_run = false;
	g_autofree char *socket = NULL;
	const GOptionEntry options[] = {
		OPTION_FLAG("dry-run", &dry_run, "Only show the difference"),
		OPTION_SOCKET(&socket),
		OPTION_JSON(&json),
		{NULL}};

	cli_parse(&argc, &argv, "", options, 0, 0);

	json_auto_t *report =
		remote_ask(socket, json_pack("{s:s, s:b}", "command", "reload", "dry_run", dry_run),
			   NULL, NULL);

	if (!report)
		return EXIT_FAULT;
	if (json)
		cli_print_json(json_incref(report));
	else
		reload_print(stdout, report);
	return EXIT_DONE;
}
