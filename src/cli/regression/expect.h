/* `replay --expect`: two directories of captures, compared frame by frame. */
#pragma once

#include "cli/cli.h"

/* DIRECTORY/PORT.pcap, to be freed. */
char *expect_path(const char *directory, const char *port);

/* Prints the first differences and adds them to `report`. Returns whether there are any. */
bool expect_compare(const struct model *model, const char *directory, const char *expected,
		    json_t *report, char **error);
