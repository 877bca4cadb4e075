#include "cli/commands.h"
#include "cli/remote.h"
#include "datapath/wire.h"

static const char *error_name(const json_t *answer)
{
	bool is_ip6 = strchr(cli_text(answer, "from"), ':');
	json_int_t type = cli_number(answer, "type");

	if (type == (is_ip6 ? ICMP6_TIME_EXPIRED : ICMP4_TIME_EXCEEDED))
		return "Time Exceeded";
	if (type == (is_ip6 ? ICMP6_UNREACHABLE : ICMP4_UNREACHABLE))
		return "Destination Unreachable";
	return is_ip6 && type == ICMP6_TOO_BIG ? "Packet Too Big" : "Parameter Problem";
}

static void print_answer(int sequence, const json_t *answer)
{
	const char *outcome = cli_text(answer, "outcome");

	printf("%d: ", sequence);
	if (strcmp(outcome, "reply") == 0)
		printf("reply from %s, hop limit %lld, %.3f ms\n", cli_text(answer, "from"),
		       cli_number(answer, "hop_limit"),
		       json_number_value(json_object_get(answer, "milliseconds")));
	else if (strcmp(outcome, "error") == 0)
		printf("%s, code %lld, from %s\n", error_name(answer), cli_number(answer, "code"),
		       cli_text(answer, "from"));
	else if (strcmp(outcome, "dropped") == 0)
		printf("dropped at this node: %s\n", cli_text(answer, "reason"));
	else
		puts("no answer");
	fflush(stdout);
}

int cmd_ping(int argc, char **argv)
{
	g_autofree char *socket = NULL, *segments = NULL, *vrf = NULL, *port = NULL, *source = NULL;
	int count = 3, size = 56, replies = 0;
	double interval = 0.5, timeout = 2;
	gboolean json = false;
	const GOptionEntry options[] = {
		OPTION_TEXT("segments", 0, &segments, "SIDs to pass first, with commas between",
			    "LIST"),
		OPTION_TEXT("vrf", 0, &vrf, "The VRF to ping in", "NAME"),
		OPTION_TEXT("port", 0, &port, "The port, for a link-local target", "NAME"),
		OPTION_TEXT("source", 0, &source, "The address to ping from", "ADDRESS"),
		OPTION_INT("count", 'c', &count, "3 by default", "N"),
		OPTION_INT("size", 's', &size, "Of the payload; 56 by default", "BYTES"),
		OPTION_REAL("interval", 'i', &interval, "0.5 by default", "SECONDS"),
		OPTION_REAL("timeout", 0, &timeout, "For each answer; 2 by default", "SECONDS"),
		OPTION_SOCKET(&socket),
		OPTION_JSON(&json),
		{NULL}};

	cli_parse(&argc, &argv, "TARGET", options, 1, 1);
	cli_require_range("--count", count, 1, G_MAXINT);
	cli_require_range("--interval", interval, 0, 3600);
	cli_require_range("--timeout", timeout, 0.001, 60);
	cli_catch_signals();

	json_auto_t *answers = json_array();

	for (int sequence = 1; sequence <= count && !cli_interrupted; sequence++) {
		json_t *answer = remote_ask(
			socket,
			json_pack("{s:s, s:s, s:s*, s:s*, s:s*, s:s*, s:i, s:i, s:f}", "command",
				  "ping", "target", argv[0], "segments", segments, "vrf", vrf,
				  "port", port, "source", source, "size", size, "sequence",
				  sequence, "seconds", timeout),
			NULL, NULL);

		if (!answer)
			return EXIT_FAULT;
		if (json_is_null(answer))
			break;
		json_array_append_new(answers, answer);
		replies += strcmp(cli_text(answer, "outcome"), "reply") == 0;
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
	return replies ? EXIT_DONE : EXIT_FAULT;
}
