/* `srv6fwd confirm` keeps the change that `apply --confirm` or `reload --confirm` has made. */
#include "cli/commands.h"
#include "cli/remote.h"

int cmd_confirm(int argc, char **argv)
{
	gboolean json = false;
	g_autofree char *socket = NULL;
	const GOptionEntry options[] = {OPTION_SOCKET(&socket), OPTION_JSON(&json), {NULL}};

	cli_parse(&argc, &argv, "", options, 0, 0);

	json_auto_t *report =
		remote_ask(socket, json_pack("{s:s}", "command", "confirm"), NULL, NULL);

	if (report && json)
		cli_print_json(json_incref(report));
	else if (report)
		printf("confirmed: the %s of owner \"%s\" stays\n", cli_text(report, "command"),
		       cli_text(report, "owner"));
	return report ? EXIT_DONE : EXIT_ERROR;
}
