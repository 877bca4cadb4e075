#include "work_queue.h"

#include <pthread.h>
#include <sys/eventfd.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/signals.h"

/* The threads share the control thread's CPU, and must not delay a failover. */
#define NICENESS 10

/* ThreadSanitizer cannot see GLib's locks, so it is told where a job changes threads. */
#ifdef __SANITIZE_THREAD__
#include <sanitizer/tsan_interface.h>
#define TSAN_RELEASE __tsan_release
#define TSAN_ACQUIRE __tsan_acquire
#else
#define TSAN_RELEASE(pointer) (void)(pointer)
#define TSAN_ACQUIRE(pointer) (void)(pointer)
#endif

struct work_queue {
	GThreadPool *pools[WORK_KINDS];
	GAsyncQueue *finished; /* the jobs that have a `then` */
	size_t unreturned;     /* how many of those have been pushed and not yet taken back */
	int wakeup;            /* an eventfd that counts the finished jobs */
	struct event *on_wakeup;
};

static void run_job(void *pointer, void *context)
{
	struct job *job = pointer;
	struct work_queue *queue = context;

	pthread_setname_np(pthread_self(), "srv6fwd-reader");
	setpriority(PRIO_PROCESS, gettid(), NICENESS);
	TSAN_ACQUIRE(job);

	bool returns = job->then;

	job->work(job);
	if (returns) {
		TSAN_RELEASE(job);
		g_async_queue_push(queue->finished, job);
		eventfd_write(queue->wakeup, 1);
	}
	TSAN_RELEASE(queue);
}

/* Waits for a job to finish, unless one has. */
static void take_back(struct work_queue *queue)
{
	struct job *job = g_async_queue_pop(queue->finished);

	TSAN_ACQUIRE(job);
	queue->unreturned--;
	job->then(job);
}

static void on_wakeup(evutil_socket_t fd, short what G_GNUC_UNUSED, void *queue)
{
	if (eventfd_read(fd, &(eventfd_t){0}) == 0)
		take_back(queue);
}

struct work_queue *work_queue_new(struct event_base *events)
{
	struct work_queue *queue = g_new0(struct work_queue, 1);
	g_autoptr(GError) failure = NULL;

	queue->finished = g_async_queue_new();
	queue->wakeup = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK | EFD_SEMAPHORE);
	queue->on_wakeup = event_new(events, queue->wakeup, EV_READ | EV_PERSIST, on_wakeup, queue);

	sigset_t before = signals_block();

	for (enum work_kind kind = 0; kind < WORK_KINDS && !failure; kind++)
		queue->pools[kind] = g_thread_pool_new(run_job, queue, 1, true, &failure);
	signals_restore(&before);
	if (!failure && queue->wakeup >= 0 && event_add(queue->on_wakeup, NULL) == 0)
		return queue;
	work_queue_free(queue);
	return NULL;
}

void work_queue_free(struct work_queue *queue)
{
	while (queue->unreturned)
		take_back(queue);
	FOR_EACH(pool, queue->pools, WORK_KINDS)
		if (*pool)
			g_thread_pool_free(*pool, false, true);
	TSAN_ACQUIRE(queue);
	g_async_queue_unref(queue->finished);
	event_free(queue->on_wakeup);
	close(queue->wakeup);
	g_free(queue);
}

void work_queue_push(struct work_queue *queue, enum work_kind kind, struct job *job)
{
	queue->unreturned += job->then != NULL;
	TSAN_RELEASE(job);
	g_thread_pool_push(queue->pools[kind], job, NULL);
}
