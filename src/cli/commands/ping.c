/* `srv6fwd ping` has a running forwarder send echo requests, optionally through segments. */
#include "cli/commands.h"
#include "cli/echo.h"

static void print_answer(int sequence, const json_t *answer)
{
	printf("%d: ", sequence);
	if (echo_outcome_is(answer, "reply"))
		printf("reply from %s, hop limit %lld, %.3f ms\n", cli_text(answer, "from"),
		       cli_number(answer, "hop_limit"),
		       json_number_value(json_object_get(answer, "milliseconds")));
	else if (echo_outcome_is(answer, "error"))
		printf("%s, code %lld, from %s\n", echo_error_name(answer),
		       cli_number(answer, "code"), cli_text(answer, "from"));
	else if (echo_outcome_is(answer, "dropped"))
		printf("dropped at this node: %s\n", cli_text(answer, "reason"));
	else
		puts("no answer");
	fflush(stdout);
}

int cmd_ping(int argc, char **argv)
{
	static struct echo echo = ECHO_DEFAULTS;
	int count = 3, replies = 0;
	double interval = 0.5;
	gboolean json = false;
	const GOptionEntry options[] = {
		OPTION_INT("count", 'c', &count, "3 by default", "N"),
		OPTION_REAL("interval", 'i', &interval, "0.5 by default", "SECONDS"),
		OPTIONS_ECHO(echo),
		OPTION_JSON(&json),
		{NULL}};

	cli_parse(&argc, &argv, "TARGET", options, 1, 1);
	cli_require_range("--count", count, 1, G_MAXINT);
	cli_require_range("--interval", interval, 0, 3600);
	echo.target = argv[0];
	cli_catch_signals();

	json_auto_t *answers = json_array();

	for (int sequence = 1; sequence <= count && !cli_interrupted; sequence++) {
		json_t *answer = echo_send(&echo, sequence, 0);

		if (!answer)
			return EXIT_ERROR;
		if (json_is_null(answer))
			break;
		json_array_append_new(answers, answer);
		replies += echo_outcome_is(answer, "reply");
		if (!json)
			print_answer(sequence, answer);
		if (sequence < count)
			cli_sleep(interval);
	}
	if (json)
		cli_print_json(json_pack("{s:i, s:i, s:O}", "sent", (int)json_array_size(answers),
					 "received", replies, "answers", answers));
	else
		printf("%zu sent, %d answered\n", json_array_size(answers), replies);
	return replies ? EXIT_DONE : EXIT_ERROR;
}
