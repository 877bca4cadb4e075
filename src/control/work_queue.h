/*
 * Runs long jobs that need nothing of the node, such as parsing a large file, on other threads, so
 * that the control thread stays free for failovers and for `show`.
 */
#pragma once

#include <event2/event.h>

#include "base/basics.h"

/* Each kind has one thread, so its jobs end in the order in which they came. */
enum work_kind {
	WORK_RELOADS,
	WORK_REQUESTS,
	WORK_KINDS
};

struct job {
	void (*work)(struct job *job);
	void (*then)(struct job *job); /* on the control thread; NULL if `work` frees the job */
};

struct work_queue;

/* Returns NULL if its threads cannot be started. */
struct work_queue *work_queue_new(struct event_base *events);
/* Finishes every job first, and those that the jobs add. */
void work_queue_free(struct work_queue *queue);
/* For the control thread. */
void work_queue_push(struct work_queue *queue, enum work_kind kind, struct job *job);
