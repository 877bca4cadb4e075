/*
 * Collects DPDK's log. What DPDK says about a failure becomes part of our error message, and the
 * rest goes to standard error.
 */
#pragma once

#include "base/basics.h"

/*
 * Call it before DPDK starts. The log is collected until log_pass_on(). With `verbose` it is
 * printed at once instead.
 */
void log_open(bool verbose);
/*
 * From now on the log is printed, except for threads that have called log_keep_for_this_thread().
 */
void log_pass_on(void);
void log_keep_for_this_thread(void);

void log_forget(void);
/*
 * Saves what DPDK logged as it started. log_recall_start() brings that back, to explain a PCI
 * device that it did not open then.
 */
void log_save_start(void);
void log_recall_start(void);
bool log_mentions(const char *words);
/* Appends the collected log to `text`, if there is any, and forgets it. */
void log_take(GString *text);
