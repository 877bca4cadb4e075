/* DPDK's log. What it says of a failure becomes part of our message, and the rest goes to stderr.
 */
#pragma once

#include "base/basics.h"

/* Before DPDK starts. Until log_pass_on() it is only kept; with `verbose` it is only passed on. */
void log_open(bool verbose);
/* From now on what DPDK says goes to stderr, but for the threads that keep it. */
void log_pass_on(void);
void log_keep_for_this_thread(void);

void log_forget(void);
/* These two set aside what DPDK said as it started, and bring it back for a device that it should
 * have opened then. */
void log_save_start(void);
void log_recall_start(void);
bool log_mentions(const char *words);
/* Appends what has been kept, if anything, and forgets it. */
void log_take(GString *text);
