/* The report of `trial` as text and as CSV. */
#pragma once

#include "cli/cli.h"

/* Prints the table of results. */
void report_print_table(const json_t *report);
/* Prints the departures, the notices and the verdict to standard error. */
void report_print_remarks(const json_t *report);
/* Returns the results as CSV. Free it. */
char *report_csv(const json_t *report);
