#include "work_queue.h"

#include <pthread.h>
#include <signal.h>
#include <sys/eventfd.h>
#include <sys/resource.h>
#include <unistd.h>

#define NICENESS 10 /* they share the control thread's CPU, and must not hold up a failover */

STAILQ_HEAD(jobs, job);

struct queue {
	struct work_queue *work_queue;
	struct jobs waiting;
	pthread_t thread;
	bool is_running;
};

struct work_queue {
	pthread_mutex_t lock;
	pthread_cond_t changed;
	struct queue lanes[WORK_KINDS];
	struct jobs done;
	size_t unfinished;
	bool stopping;
	int bell;
	struct event *rung;
};

static void *serve_lane(void *argument)
{
	struct queue *queue = argument;
	struct work_queue *work_queue = queue->work_queue;

	pthread_setname_np(pthread_self(), "srv6fwd-reader");
	setpriority(PRIO_PROCESS, gettid(), NICENESS);
	pthread_mutex_lock(&work_queue->lock);
	while (!work_queue->stopping) {
		struct job *job = STAILQ_FIRST(&queue->waiting);

		if (!job) {
			pthread_cond_wait(&work_queue->changed, &work_queue->lock);
			continue;
		}

		bool returns = job->then;

		STAILQ_REMOVE_HEAD(&queue->waiting, link);
		pthread_mutex_unlock(&work_queue->lock);
		job->work(job);
		pthread_mutex_lock(&work_queue->lock);
		work_queue->unfinished--;
		if (returns) {
			STAILQ_INSERT_TAIL(&work_queue->done, job, link);
			eventfd_write(work_queue->bell, 1);
		}
		pthread_cond_broadcast(&work_queue->changed);
	}
	pthread_mutex_unlock(&work_queue->lock);
	return NULL;
}

/* NULL if none is done; with `waits`, only once none is left to do. */
static struct job *take_done(struct work_queue *work_queue, bool waits)
{
	pthread_mutex_lock(&work_queue->lock);
	while (waits && work_queue->unfinished && STAILQ_EMPTY(&work_queue->done))
		pthread_cond_wait(&work_queue->changed, &work_queue->lock);

	struct job *job = STAILQ_FIRST(&work_queue->done);

	if (job)
		STAILQ_REMOVE_HEAD(&work_queue->done, link);
	pthread_mutex_unlock(&work_queue->lock);
	return job;
}

static void on_bell(evutil_socket_t fd, short what, void *work_queue)
{
	eventfd_t one;
	struct job *job = eventfd_read(fd, &one) == 0 ? take_done(work_queue, false) : NULL;

	(void)what;
	if (job)
		job->then(job);
}

struct work_queue *work_queue_new(struct event_base *events)
{
	struct work_queue *work_queue = g_new0(struct work_queue, 1);
	bool is_whole = true;
	sigset_t all, before;

	pthread_mutex_init(&work_queue->lock, NULL);
	pthread_cond_init(&work_queue->changed, NULL);
	STAILQ_INIT(&work_queue->done);
	work_queue->bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK | EFD_SEMAPHORE);
	work_queue->rung =
		event_new(events, work_queue->bell, EV_READ | EV_PERSIST, on_bell, work_queue);
	sigfillset(&all);
	pthread_sigmask(SIG_BLOCK, &all, &before);
	FOR_EACH(queue, work_queue->lanes, WORK_KINDS) {
		queue->work_queue = work_queue;
		STAILQ_INIT(&queue->waiting);
		queue->is_running = pthread_create(&queue->thread, NULL, serve_lane, queue) == 0;
		is_whole = is_whole && queue->is_running;
	}
	pthread_sigmask(SIG_SETMASK, &before, NULL);
	if (is_whole && work_queue->bell >= 0 && event_add(work_queue->rung, NULL) == 0)
		return work_queue;
	work_queue_free(work_queue);
	return NULL;
}

void work_queue_free(struct work_queue *work_queue)
{
	for (struct job *job; (job = take_done(work_queue, true));)
		job->then(job);
	pthread_mutex_lock(&work_queue->lock);
	work_queue->stopping = true;
	pthread_cond_broadcast(&work_queue->changed);
	pthread_mutex_unlock(&work_queue->lock);
	FOR_EACH(queue, work_queue->lanes, WORK_KINDS)
		if (queue->is_running)
			pthread_join(queue->thread, NULL);
	event_free(work_queue->rung);
	close(work_queue->bell);
	g_free(work_queue);
}

void work_queue_push(struct work_queue *work_queue, enum work_kind queue, struct job *job)
{
	pthread_mutex_lock(&work_queue->lock);
	STAILQ_INSERT_TAIL(&work_queue->lanes[queue].waiting, job, link);
	work_queue->unfinished++;
	pthread_cond_broadcast(&work_queue->changed);
	pthread_mutex_unlock(&work_queue->lock);
}
