/* The results of `trial` as a table, JSON and CSV. */
#pragma once

#include "cli/cli.h"
#include "traffic/tester/search.h"

/* `line_rate` is in packets a second, or 0 if it is not known. */
json_t *trial_row(const char *kind, double frame_bytes, double line_rate,
		  const struct trial_result *result);
/* Sets `error`, unless it is set, if the CSV file fails or if nothing came back right. */
void trial_print(json_t *rows, bool json, const char *csv, char **error);
