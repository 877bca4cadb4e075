/* Has a running forwarder send one echo request, for `ping` and `traceroute`. */
#pragma once

#include "remote.h"

struct echo {
	char *socket, *segments, *vrf, *port, *source;
	const char *target;
	int size;
	double timeout;
};

#define OPTIONS_ECHO(e) \
	OPTION_TEXT("segments", 0, &(e).segments, "SIDs to pass first, with commas between", \
		    "LIST"), \
		OPTION_TEXT("vrf", 0, &(e).vrf, "The VRF to send in", "NAME"), \
		OPTION_TEXT("port", 0, &(e).port, "The port, for a link-local target", "NAME"), \
		OPTION_TEXT("source", 0, &(e).source, "The address to send from", "ADDRESS"), \
		OPTION_INT("size", 's', &(e).size, "Of the payload; 56 by default", "BYTES"), \
		OPTION_REAL("timeout", 0, &(e).timeout, "For each answer; 2 by default", \
			    "SECONDS"), \
		OPTION_SOCKET(&(e).socket)
#define ECHO_DEFAULTS \
	{ \
		.size = 56, .timeout = 2 \
	}

/*
 * Sends a request, and returns the answer as remote_ask() does. A hop limit of 0 means the default.
 */
json_t *echo_send(const struct echo *echo, int sequence, int hop_limit);
bool echo_outcome_is(const json_t *answer, const char *outcome);
/* For an answer that is an ICMP error: whether it is Time Exceeded, and its name. */
bool echo_has_expired(const json_t *answer);
const char *echo_error_name(const json_t *answer);
