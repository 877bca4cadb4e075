/* The results of `trial` as a table, JSON and CSV. An `error` that is set stays as it is. */
#pragma once

#include "cli/cli.h"
#include "traffic/tester/search.h"

struct trial_subject {
	const char *workload;
	double frame_bytes;
	double line_rate; /* in packets a second, or 0 if it is not known */
};

/* Of a row, for each of `trial_percentiles`. */
extern const char *const trial_latency_keys[G_N_ELEMENTS(trial_percentiles)];

json_t *trial_row(const struct trial_subject *subject, const char *kind,
		  const struct trial_result *result);
/* It is a fault if nothing came back right. */
void trial_print(json_t *rows, bool json, const char *csv, char **error);
