/*
 * Events about paths. A condition may change several times before the graph settles, so a path only
 * queues itself when it changes, and compares its state with the last one that it reported
 * afterwards.
 */
#pragma once

#include "fib/writer.h"

/* All zeros but for `report` is one that is not queued. */
struct status_reporter {
	void (*report)(struct status_reporter *reporter);
	TAILQ_ENTRY(status_reporter) queue;
	bool is_queued;
};

/* Does nothing for NULL. */
void status_queue(struct fib *fib, struct status_reporter *reporter);
/* Before it is freed. */
void status_cancel(struct fib *fib, struct status_reporter *reporter);
/* Has up to `most` of those that are queued report, the oldest first. The graph must be settled. */
void paths_report(struct fib *fib, unsigned most);
