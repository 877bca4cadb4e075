/* The tables and charts of results in the HTML report. */
#pragma once

#include "cli/cli.h"

/* A short table of the rates that were found, for all workloads. */
void page_write_summary(GString *html, const json_t *rows);
/* The charts and all figures of each workload. */
void page_write_results(GString *html, const json_t *rows);
