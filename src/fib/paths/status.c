#include "status.h"

void status_queue(struct fib *fib, struct status_reporter *reporter)
{
	if (!reporter || reporter->is_queued)
		return;
	TAILQ_INSERT_TAIL(&fib->unreported, reporter, queue);
	reporter->is_queued = true;
}

void status_cancel(struct fib *fib, struct status_reporter *reporter)
{
	if (reporter->is_queued)
		TAILQ_REMOVE(&fib->unreported, reporter, queue);
	reporter->is_queued = false;
}

void paths_report(struct fib *fib, unsigned most)
{
	for (struct status_reporter *reporter;
	     most-- && (reporter = TAILQ_FIRST(&fib->unreported));) {
		status_cancel(fib, reporter);
		reporter->report(reporter);
	}
}
