/* The names of the files that `replay` and `test` read and write. All results are to be freed. */
#pragma once

#include "base/basics.h"

#define OUTCOMES_FILE "outcomes.tsv"

/* DIRECTORY/PORT.pcap. A slash in the port's name is written %2F. */
char *port_file(const char *directory, const char *port);
/* Finds a port's capture in any form, such as PORT.pcapng.gz. Returns NULL if there is none. */
char *find_port_file(const char *directory, const char *port);
/* The port that a capture of this name is for; NULL if it is not named like a capture. */
char *port_of_file(const char *name);
/*
 * The names in a directory, sorted. NULL if it cannot be read, with `error` set unless it is
 * absent.
 */
GPtrArray *list_directory(const char *directory, char **error);
