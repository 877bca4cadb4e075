/* The client's end of the control socket. */
#pragma once

#include "cli.h"

/* Returns false to hang up. */
typedef bool remote_row_fn(void *context, json_t *row);
/*
 * Sends `request`, which it takes over, to a running forwarder. Returns the result, or JSON null
 * after hanging up or an interrupt; or prints the error and returns NULL.
 */
json_t *remote_ask(const char *socket, json_t *request, remote_row_fn *on_row, void *context);
/* Likewise, but the forwarder's own refusal is left in `refusal`, to be freed. */
json_t *remote_try(const char *socket, json_t *request, remote_row_fn *on_row, void *context,
		   char **refusal);
