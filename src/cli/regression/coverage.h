/* Which SIDs, routes, policies and rules the frames of some cases have touched. */
#pragma once

#include "cli/cli.h"
#include "datapath/trace/trace.h"

struct coverage;

struct coverage *coverage_new(void);
void coverage_free(struct coverage *coverage);

/*
 * Call these before, during and after each case. Cases with identical configuration files add up.
 */
void coverage_begin(struct coverage *coverage, const struct state *state);
void coverage_add_step(struct coverage *coverage, const struct trace_step *step);
void coverage_end(struct coverage *coverage);

/*
 * For each configuration: its first `config` path, its number of `cases`, and for each of
 * `coverage_kinds` the `total` and a list of those that are `untouched`.
 */
json_t *coverage_report(const struct coverage *coverage);

#define COVERAGE_KINDS 4
extern const char *const coverage_kinds[COVERAGE_KINDS];
