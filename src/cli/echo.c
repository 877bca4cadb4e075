#include "echo.h"

#include "datapath/common/headers.h"

json_t *echo_send(const struct echo *echo, int sequence, int hop_limit)
{
	cli_require_range("--timeout", echo->timeout, 0.001, 60);
	return remote_ask(echo->socket,
			  json_pack("{s:s, s:s, s:s*, s:s*, s:s*, s:s*, s:i, s:i, s:f, s:i}",
				    "command", "ping", "target", echo->target, "segments",
				    echo->segments, "vrf", echo->vrf, "port", echo->port, "source",
				    echo->source, "size", echo->size, "sequence", sequence,
				    "seconds", echo->timeout, "hop_limit", hop_limit),
			  NULL, NULL);
}

bool echo_outcome_is(const json_t *answer, const char *outcome)
{
	return g_strcmp0(cli_text(answer, "outcome"), outcome) == 0;
}

static bool has_type(const json_t *answer, json_int_t of_ip6, json_int_t of_ip4)
{
	return cli_number(answer, "type") ==
	       (strchr(cli_text(answer, "from"), ':') ? of_ip6 : of_ip4);
}

bool echo_has_expired(const json_t *answer)
{
	return has_type(answer, ICMP6_TIME_EXPIRED, ICMP4_TIME_EXCEEDED);
}

const char *echo_error_name(const json_t *answer)
{
	if (echo_has_expired(answer))
		return "Time Exceeded";
	if (has_type(answer, ICMP6_UNREACHABLE, ICMP4_UNREACHABLE))
		return "Destination Unreachable";
	return has_type(answer, ICMP6_TOO_BIG, -1) ? "Packet Too Big" : "Parameter Problem";
}
