/* The client's side of the control socket, for the commands that talk to a running forwarder. */
#pragma once

#include "cli.h"

/* Receives one row of a long answer. Returns false to hang up. */
typedef bool remote_row_fn(void *context, json_t *row);
/*
 * Sends `request`, which it takes over, to a running forwarder. Returns the result, or JSON null
 * after hanging up or an interrupt; or prints the error and returns NULL.
 */
json_t *remote_ask(const char *socket, json_t *request, remote_row_fn *on_row, void *context);
/*
 * Like remote_ask(), but each line first goes to `takes_line`, and is parsed only if that returns
 * false.
 */
json_t *remote_ask_lines(const char *socket, json_t *request,
			 bool (*takes_line)(void *context, char *line), void *context);
/* Like remote_ask(), but an error from the forwarder is left in `refusal`, to be freed. */
json_t *remote_try(const char *socket, json_t *request, remote_row_fn *on_row, void *context,
		   char **refusal);

#define NO_CONFIRM ((double)G_MAXINT)
#define OPTION_CONFIRM(seconds) \
	OPTION_REAL("confirm", 0, seconds, \
		    "Undo it unless \"srv6fwd confirm\" comes within this time", "SECONDS")
/* Checks the value of --confirm. Returns it as the request's field, or NULL for NO_CONFIRM. */
json_t *remote_confirm_field(double seconds);
