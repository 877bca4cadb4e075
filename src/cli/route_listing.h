/*
 * Prints `show routes`. In a full table most rows differ only in their prefix, so the rest of a row
 * is parsed and formatted only once for all that have it.
 */
#pragma once

#include "cli.h"

/*
 * Sends the request, and prints its rows. `columns` starts with "prefix". Returns an exit status.
 */
int route_listing_print(const char *socket, json_t *request, const char *columns, bool json);
