/*
 * Defers the events about paths. A condition may change several times in one propagation, so a path
 * only queues its reporter. Afterwards that compares the final state with the last one logged.
 */
#pragma once

#include "fib/writer.h"

/* Set `report`, and leave the rest zero. */
struct status_reporter {
	void (*report)(struct status_reporter *reporter);
	TAILQ_ENTRY(status_reporter) queue;
	bool is_queued;
};

/* Queues a reporter, unless it is NULL or queued already. */
void status_queue(struct fib *fib, struct status_reporter *reporter);
/* Takes a reporter off the queue, before it is freed. */
void status_cancel(struct fib *fib, struct status_reporter *reporter);
/*
 * Runs up to `most` queued reporters, the oldest first. Call it after paths_propagate() has
 * finished.
 */
void paths_report(struct fib *fib, unsigned most);
