/* `srv6fwd reload` has a running forwarder read its file again and apply the differences. */
#include "cli/commands.h"
#include "cli/remote.h"
#include "cli/table.h"

int cmd_reload(int argc, char **argv)
{
	gboolean json = false, dry_run = false;
	g_autofree char *socket = NULL;
	double confirm = NO_CONFIRM;
	const GOptionEntry options[] = {
		OPTION_FLAG("dry-run", &dry_run, "Only show the difference"),
		OPTION_CONFIRM(&confirm),
		OPTION_SOCKET(&socket),
		OPTION_JSON(&json),
		{NULL}};

	cli_parse(&argc, &argv, "", options, 0, 0);

	json_auto_t *report =
		remote_ask(socket,
			   json_pack("{s:s, s:b, s:o*}", "command", "reload", "dry_run", dry_run,
				     "confirm", remote_confirm_field(confirm)),
			   NULL, NULL);

	if (!report)
		return EXIT_ERROR;
	if (json)
		cli_print_json(json_incref(report));
	else
		table_print_changes(stdout, report, "reloaded");
	return EXIT_DONE;
}
