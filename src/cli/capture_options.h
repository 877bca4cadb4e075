/* The options and the request that `trace` and `capture` share: which packets, and for how long. */
#pragma once

#include "remote.h"

struct capture_options {
	char *socket;
	char *port;
	int count;
	double duration;
	gboolean dropped;
	gboolean oam;
};

#define OPTIONS_CAPTURE(w, count_help) \
	OPTION_INT("count", 'c', &(w).count, count_help, "N"), \
		OPTION_REAL("duration", 0, &(w).duration, "Stop after this long", "SECONDS"), \
		OPTION_TEXT("port", 0, &(w).port, "Only this port", "NAME"), \
		OPTION_FLAG("dropped", &(w).dropped, "Only packets that are dropped"), \
		OPTION_SOCKET(&(w).socket)

/*
 * Sends the request, with the operands as a tcpdump filter. The first row names the ports. Frees
 * the options' texts.
 */
bool capture_request(struct capture_options *w, const char *command, int argc, char **argv,
		     remote_row_fn *on_row, void *context);
