/*
 * The control thread's event loop. Short work, such as a `show`, is done in libevent's callbacks.
 * Long work, such as a commit, is queued as a job, and runs outside them. libevent is not
 * reentrant, so this is what lets a job's pauses run the callbacks, and clients get their answers
 * meanwhile.
 */
#pragma once

#include "work_queue.h"

struct event_loop {
	struct event_base *base;
	GQueue jobs;
	bool is_in_job; /* callbacks must then leave the model and the mirror unchanged */
	bool is_in_pause;
	uint64_t next_pause;
	/* Is called after each job, and may do what a callback may. */
	void (*after_job)(void *context);
	void *context;
};

void event_loop_init(struct event_loop *loop, void (*after_job)(void *context), void *context);
/* Ends the jobs that still wait, by calling only their `then`. */
void event_loop_drop_jobs(struct event_loop *loop);

/* Queues a job, unless it is queued already. Its `work` and its `then` both run on this thread. */
void event_loop_push(struct event_loop *loop, struct job *job);
/* Runs the callbacks that are due, and then some jobs. With `waits`, it first waits for either. */
void event_loop_run_once(struct event_loop *loop, bool waits);
/* Runs the callbacks that are due, if it is called from a job. They get at most half the time. */
void event_loop_pause(struct event_loop *loop);
