/* Work that takes long and needs nothing of the node, done by other threads. */
#pragma once

#include <event2/event.h>

#include "base/basics.h"

/* Each has one thread, so its jobs end in the order that they came. */
enum aside_lane {
	ASIDE_RELOADS,
	ASIDE_REQUESTS,
	ASIDE_LANES
};

struct job {
	STAILQ_ENTRY(job) link;
	void (*work)(struct job *job);
	void (*then)(struct job *job); /* from the event loop; NULL if `work` frees the job */
};

struct aside;

/* NULL if there is no thread to be had. */
struct aside *aside_new(struct event_base *events);
/* Finishes all jobs first. */
void aside_free(struct aside *aside);

void aside_run(struct aside *aside, enum aside_lane lane, struct job *job);
