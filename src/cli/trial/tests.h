/* The tests of `trial` for one workload at one frame size, and the rows that they give. */
#pragma once

#include "plan.h"

struct subject {
	const char *workload;
	unsigned asked_bytes; /* 0 if no one size was asked for */
	double frame_bytes;
	double line_rate; /* in packets a second, or 0 if it is not known */
};

/* The keys of a row's latencies, for each of `trial_percentiles`. */
extern const char *const latency_keys[G_N_ELEMENTS(trial_percentiles)];

/* Adds rows to `rows`. Returns false as soon as a trial does. */
bool tests_run(const struct plan *plan, const struct subject *subject, trial_fn *run, void *context,
	       json_t *rows);

/* `kind` is no-drop, partial-drop, loss, back-to-back or fixed. */
static inline bool row_is(const json_t *row, const char *kind)
{
	return strcmp(cli_text(row, "rate"), kind) == 0;
}

static inline bool row_flag(const json_t *row, const char *key)
{
	return json_is_true(json_object_get(row, key));
}
