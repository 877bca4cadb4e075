/* `srv6fwd route` adds or deletes routes that last until the next reload. */
#include "cli/commands.h"
#include "cli/remote.h"

static char *read_input(void)
{
	GString *text = g_string_new(NULL);
	char chunk[65536];

	for (size_t got; (got = fread(chunk, 1, sizeof(chunk), stdin));)
		g_string_append_len(text, chunk, (gssize)got);
	return g_string_free(text, false);
}

int cmd_route(int argc, char **argv)
{
	gboolean json = false;
	g_autofree char *socket = NULL;
	const GOptionEntry options[] = {OPTION_SOCKET(&socket), OPTION_JSON(&json), {NULL}};

	cli_parse(&argc, &argv,
		  "add|delete ROUTES (YAML as under \"routes\", or - for standard input)", options,
		  2, 2);

	bool deleting = strcmp(argv[0], "delete") == 0 || strcmp(argv[0], "del") == 0;

	if (!deleting && strcmp(argv[0], "add") != 0)
		cli_usage("expected \"add\" or \"delete\", not \"%s\"", argv[0]);

	g_autofree char *routes = strcmp(argv[1], "-") ? g_strdup(argv[1]) : read_input();
	json_auto_t *result = remote_ask(socket,
					 json_pack("{s:s, s:b, s:s}", "command", "route", "delete",
						   deleting, "routes", routes),
					 NULL, NULL);

	if (!result)
		return EXIT_ERROR;
	if (!json)
		cli_print_errors(g_strdup(cli_text(result, "warnings")));
	if (json)
		cli_print_json(json_incref(result));
	else
		printf("routes %s: %lld\n", deleting ? "deleted" : "added",
		       cli_number(result, "routes"));
	return EXIT_DONE;
}
