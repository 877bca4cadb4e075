/* Judges a run of `trial`, and says where it departed from the RFCs. */
#pragma once

#include "plan.h"

/*
 * Adds to the report of session_run(): the lists `criteria`, `failures` and `departures`, further
 * `notices`, and a `verdict`. That is "failed" if there is a failure, "passed" if the user's
 * criteria were met, and "measured" if there were none. `error` is why the run ended early, or
 * NULL.
 */
void verdict_add(const struct plan *plan, json_t *report, const char *error);
