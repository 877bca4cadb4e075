/* `srv6fwd monitor` prints a running forwarder's events as they happen. */
#include "cli/commands.h"
#include "cli/remote.h"

static bool print_event(void *as_json, json_t *event)
{
	if (*(gboolean *)as_json) {
		json_dumpf(event, stdout, 0);
		putchar('\n');
	} else {
		printf("%s  %s %s: %s (%s)\n", cli_text(event, "time"), cli_text(event, "kind"),
		       cli_text(event, "object"), cli_text(event, "state"),
		       cli_text(event, "cause"));
	}
	return fflush(stdout) == 0;
}

int cmd_monitor(int argc, char **argv)
{
	gboolean json = false, state = false;
	g_autofree char *socket = NULL, *kinds = NULL;
	const GOptionEntry options[] = {
		OPTION_KINDS(&kinds),
		OPTION_FLAG("state", &state,
			    "First print the links and learned MACs, and again after any loss"),
		OPTION_SOCKET(&socket),
		OPTION_FLAG("json", &json, "Print each event as one line of JSON"),
		{NULL}};

	cli_parse(&argc, &argv, "", options, 0, 0);
	cli_catch_signals();

	json_auto_t *result = remote_ask(socket,
					 json_pack("{s:s, s:o, s:b}", "command", "monitor", "kinds",
						   cli_list(kinds), "state", state),
					 print_event, &json);

	return result ? EXIT_DONE : EXIT_ERROR;
}
