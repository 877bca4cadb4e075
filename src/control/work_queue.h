/* Work that takes long and needs nothing of the node, done by other threads. */
#pragma once

#include <event2/event.h>

#include "base/basics.h"

/* Each has one thread, so its jobs end in the order that they came. */
enum work_kind {
	WORK_RELOADS,
	WORK_REQUESTS,
	WORK_KINDS
};

struct job {
	STAILQ_ENTRY(job) link;
	void (*work)(struct job *job);
	void (*then)(struct job *job); /* from the event loop; NULL if `work` frees the job */
};

struct work_queue;

/* NULL if there is no thread to be had. */
struct work_queue *work_queue_new(struct event_base *events);
/* Finishes all jobs first. */
void work_queue_free(struct work_queue *work_queue);

void work_queue_push(struct work_queue *work_queue, enum work_kind queue, struct job *job);
