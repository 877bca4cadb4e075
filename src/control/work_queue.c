#include "work_queue.h"

#include <pthread.h>
#include <signal.h>
#include <sys/eventfd.h>
#include <sys/resource.h>
#include <unistd.h>

#define NICENESS 10 /* they share the control thread's CPU, and must not hold up a failover */

STAILQ_HEAD(jobs, job);

struct lane {
	struct aside *aside;
	struct jobs waiting;
	pthread_t thread;
	bool is_running;
};

struct aside {
	pthread_mutex_t lock;
	pthread_cond_t changed;
	struct lane lanes[ASIDE_LANES];
	struct jobs done;
	size_t unfinished;
	bool stopping;
	int bell;
	struct event *rung;
};

static void *serve_lane(void *argument)
{
	struct lane *lane = argument;
	struct aside *aside = lane->aside;

	pthread_setname_np(pthread_self(), "srv6fwd-reader");
	setpriority(PRIO_PROCESS, gettid(), NICENESS);
	pthread_mutex_lock(&aside->lock);
	while (!aside->stopping) {
		struct job *job = STAILQ_FIRST(&lane->waiting);

		if (!job) {
			pthread_cond_wait(&aside->changed, &aside->lock);
			continue;
		}

		bool returns = job->then;

		STAILQ_REMOVE_HEAD(&lane->waiting, link);
		pthread_mutex_unlock(&aside->lock);
		job->work(job);
		pthread_mutex_lock(&aside->lock);
		aside->unfinished--;
		if (returns) {
			STAILQ_INSERT_TAIL(&aside->done, job, link);
			eventfd_write(aside->bell, 1);
		}
		pthread_cond_broadcast(&aside->changed);
	}
	pthread_mutex_unlock(&aside->lock);
	return NULL;
}

/* NULL if none is done; with `waits`, only once none is left to do. */
static struct job *take_done(struct aside *aside, bool waits)
{
	pthread_mutex_lock(&aside->lock);
	while (waits && aside->unfinished && STAILQ_EMPTY(&aside->done))
		pthread_cond_wait(&aside->changed, &aside->lock);

	struct job *job = STAILQ_FIRST(&aside->done);

	if (job)
		STAILQ_REMOVE_HEAD(&aside->done, link);
	pthread_mutex_unlock(&aside->lock);
	return job;
}

static void on_bell(evutil_socket_t fd, short what, void *aside)
{
	eventfd_t one;
	struct job *job = eventfd_read(fd, &one) == 0 ? take_done(aside, false) : NULL;

	(void)what;
	if (job)
		job->then(job);
}

struct aside *aside_new(struct event_base *events)
{
	struct aside *aside = g_new0(struct aside, 1);
	bool is_whole = true;
	sigset_t all, before;

	pthread_mutex_init(&aside->lock, NULL);
	pthread_cond_init(&aside->changed, NULL);
	STAILQ_INIT(&aside->done);
	aside->bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK | EFD_SEMAPHORE);
	aside->rung = event_new(events, aside->bell, EV_READ | EV_PERSIST, on_bell, aside);
	sigfillset(&all);
	pthread_sigmask(SIG_BLOCK, &all, &before);
	FOR_EACH(lane, aside->lanes, ASIDE_LANES) {
		lane->aside = aside;
		STAILQ_INIT(&lane->waiting);
		lane->is_running = pthread_create(&lane->thread, NULL, serve_lane, lane) == 0;
		is_whole = is_whole && lane->is_running;
	}
	pthread_sigmask(SIG_SETMASK, &before, NULL);
	if (is_whole && aside->bell >= 0 && event_add(aside->rung, NULL) == 0)
		return aside;
	aside_free(aside);
	return NULL;
}

void aside_free(struct aside *aside)
{
	for (struct job *job; (job = take_done(aside, true));)
		job->then(job);
	pthread_mutex_lock(&aside->lock);
	aside->stopping = true;
	pthread_cond_broadcast(&aside->changed);
	pthread_mutex_unlock(&aside->lock);
	FOR_EACH(lane, aside->lanes, ASIDE_LANES)
		if (lane->is_running)
			pthread_join(lane->thread, NULL);
	event_free(aside->rung);
	close(aside->bell);
	g_free(aside);
}

void aside_run(struct aside *aside, enum aside_lane lane, struct job *job)
{
	pthread_mutex_lock(&aside->lock);
	STAILQ_INSERT_TAIL(&aside->lanes[lane].waiting, job, link);
	aside->unfinished++;
	pthread_cond_broadcast(&aside->changed);
	pthread_mutex_unlock(&aside->lock);
}
