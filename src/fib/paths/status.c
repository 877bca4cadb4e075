#include "status.h"

void status_queue(struct fib *fib, struct status_watch *watch)
{
	if (!watch || watch->is_queued)
		return;
	TAILQ_INSERT_TAIL(&fib->unreported, watch, queue);
	watch->is_queued = true;
}

void status_cancel(struct fib *fib, struct status_watch *watch)
{
	if (watch->is_queued)
		TAILQ_REMOVE(&fib->unreported, watch, queue);
	watch->is_queued = false;
}

void paths_report(struct fib *fib, unsigned most)
{
	for (struct status_watch *watch; most-- && (watch = TAILQ_FIRST(&fib->unreported));) {
		status_cancel(fib, watch);
		watch->report(watch);
	}
}
