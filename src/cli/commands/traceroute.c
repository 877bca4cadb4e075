/* `srv6fwd traceroute` has a running forwarder probe each hop to a target. */
#include "cli/commands.h"
#include "cli/echo.h"

#define SILENT_HOPS 5 /* it gives up after so many silent hops in a row */

static void print_hop(int hop, const json_t *answer)
{
	printf("%2d  ", hop);
	if (echo_outcome_is(answer, "dropped"))
		printf("dropped at this node: %s", cli_text(answer, "reason"));
	else if (!cli_text(answer, "from"))
		putchar('*');
	else
		printf("%s  %.3f ms", cli_text(answer, "from"),
		       json_number_value(json_object_get(answer, "milliseconds")));
	if (cli_text(answer, "sid"))
		printf("  SID %s", cli_text(answer, "sid"));
	if (echo_outcome_is(answer, "error") && !echo_has_expired(answer))
		printf("  %s, code %lld", echo_error_name(answer), cli_number(answer, "code"));
	putchar('\n');
	fflush(stdout);
}

/* Calls echo_send() for one hop, up to `tries` times while it times out. */
static json_t *ask_hop(const struct echo *echo, int hop, int tries)
{
	for (;;) {
		json_t *answer = echo_send(echo, hop, hop);

		if (!echo_outcome_is(answer, "timeout") || !--tries)
			return answer;
		json_decref(answer);
	}
}

int cmd_traceroute(int argc, char **argv)
{
	static struct echo echo = ECHO_DEFAULTS;
	int most = 30, tries = 2;
	gboolean json = false;
	const GOptionEntry options[] = {
		OPTION_INT("max-hops", 'm', &most, "30 by default", "N"),
		OPTION_INT("tries", 0, &tries, "For a silent hop; 2 by default", "N"),
		OPTIONS_ECHO(echo),
		OPTION_JSON(&json),
		{NULL}};

	cli_parse(&argc, &argv, "TARGET", options, 1, 1);
	cli_require_range("--max-hops", most, 1, 255);
	cli_require_range("--tries", tries, 1, 100);
	echo.target = argv[0];
	cli_catch_signals();

	json_auto_t *hops = json_array();
	bool is_reached = false;

	for (int hop = 1, silent = 0; hop <= most && silent < SILENT_HOPS && !cli_interrupted;
	     hop++) {
		json_t *answer = ask_hop(&echo, hop, tries);

		if (!answer)
			return EXIT_ERROR;
		if (json_is_null(answer))
			break;
		json_object_set_new(answer, "hop", json_integer(hop));
		json_array_append_new(hops, answer);
		if (!json)
			print_hop(hop, answer);
		is_reached = echo_outcome_is(answer, "reply");
		silent = echo_outcome_is(answer, "timeout") ? silent + 1 : 0;
		if (!silent && !(echo_outcome_is(answer, "error") && echo_has_expired(answer)))
			break;
	}
	if (json)
		cli_print_json(json_pack("{s:b, s:O}", "reached", is_reached, "hops", hops));
	return is_reached ? EXIT_DONE : EXIT_ERROR;
}
