#include "event_loop.h"

#include "runtime/clock.h"

#define JOBS_AT_ONCE_NS (NS_PER_SECOND / 1000)

void event_loop_init(struct event_loop *loop, void (*after_job)(void *context), void *context)
{
	struct event_config *settings = event_config_new();

	event_config_set_flag(settings, EVENT_BASE_FLAG_PRECISE_TIMER);
	*loop = (struct event_loop){event_base_new_with_config(settings), .after_job = after_job,
				    .context = context};
	event_config_free(settings);
}

void event_loop_drop_jobs(struct event_loop *loop)
{
	for (struct job *job; (job = g_queue_pop_head(&loop->jobs));)
		if (job->then)
			job->then(job);
}

void event_loop_push(struct event_loop *loop, struct job *job)
{
	if (!g_queue_find(&loop->jobs, job))
		g_queue_push_tail(&loop->jobs, job);
}

void event_loop_run_once(struct event_loop *loop, bool waits)
{
	event_base_loop(loop->base,
			EVLOOP_ONCE | (waits && !loop->jobs.length ? 0 : EVLOOP_NONBLOCK));
	for (uint64_t end = clock_now() + JOBS_AT_ONCE_NS;
	     loop->jobs.length && clock_now() < end;) {
		struct job *job = g_queue_pop_head(&loop->jobs);

		loop->is_in_job = true;
		job->work(job);
		loop->is_in_job = false;
		if (job->then)
			job->then(job);
		loop->after_job(loop->context);
	}
}

void event_loop_pause(struct event_loop *loop)
{
	uint64_t start = clock_now();

	if (!loop->is_in_job || loop->is_in_pause || start < loop->next_pause)
		return;
	loop->is_in_pause = true;
	event_base_loop(loop->base, EVLOOP_ONCE | EVLOOP_NONBLOCK);
	loop->is_in_pause = false;
	loop->next_pause = 2 * clock_now() - start;
}
