#include "capture_options.h"

bool capture_request(struct capture_options *w, const char *command, int argc, char **argv,
		     remote_row_fn *on_row, void *context)
{
	g_autoptr(GString) filter = g_string_new(NULL);
	g_autofree char *socket = w->socket, *port = w->port;

	cli_require_range("--count", w->count, 0, G_MAXINT);
	cli_require_range("--duration", w->duration, 0, G_MAXINT);
	for (int i = 0; i < argc; i++)
		g_string_append_printf(filter, "%s%s", i ? " " : "", argv[i]);
	cli_catch_signals();

	json_auto_t *result =
		remote_ask(socket,
			   json_pack("{s:s, s:s, s:s*, s:i, s:f, s:b, s:b}", "command", command,
				     "filter", filter->str, "port", port, "count", w->count,
				     "seconds", w->duration, "dropped", w->dropped, "oam", w->oam),
			   on_row, context);

	if (cli_number(result, "missed") && !w->count)
		fprintf(stderr, "srv6fwd: %lld matching packets came too fast to be copied\n",
			cli_number(result, "missed"));
	return result;
}
