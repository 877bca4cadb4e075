/* `srv6fwd trace` prints each step that a running forwarder takes with a packet. */
#include "cli/capture_options.h"
#include "cli/commands.h"

struct trace {
	json_t *packets; /* NULL for text */
	unsigned count;
};

static bool on_row(void *context, json_t *row)
{
	struct trace *trace = context;

	if (json_object_get(row, "ports"))
		return true;

	g_autofree char *text = g_strchomp(g_strdup(cli_text(row, "story")));
	g_auto(GStrv) steps = g_strsplit(text, "\n", 0);
	json_t *list = json_array();

	if (!trace->packets)
		printf("packet %u, %lld bytes\n", ++trace->count, cli_number(row, "length"));
	for (char **step = steps; *step; step++) {
		json_array_append_new(list, json_string(*step));
		if (!trace->packets)
			printf("  %s\n", *step);
	}
	if (!trace->packets && !*steps && cli_text(row, "drop"))
		printf("  dropped on its way out: %s\n", cli_text(row, "drop"));
	json_array_append_new(trace->packets,
			      json_pack("{s:O, s:O, s:o, s:O}", "time",
					json_object_get(row, "time"), "length",
					json_object_get(row, "length"), "steps", list, "drop",
					json_object_get(row, "drop")));
	return fflush(stdout) == 0;
}

int cmd_trace(int argc, char **argv)
{
	struct capture_options w = {.count = 10};
	gboolean json = false;
	const GOptionEntry options[] = {
		OPTIONS_CAPTURE(w, "Stop after N packets; 10 by default, 0 for no limit"),
		OPTION_JSON(&json),
		{NULL}};

	cli_parse(&argc, &argv, "[FILTER]", options, 0, G_MAXINT);

	json_auto_t *packets = json ? json_array() : NULL;

	if (!capture_request(&w, "trace", argc, argv, on_row, &(struct trace){.packets = packets}))
		return EXIT_ERROR;
	if (json)
		cli_print_json(json_incref(packets));
	return EXIT_DONE;
}
