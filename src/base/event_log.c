#include "event_log.h"

#include <pthread.h>
#include <stdio.h>

#define LONGEST_CAUSE 1000

const char *const event_kind_names[EVENT_KINDS] = {
	"link",   "device", "member", "next-hop", "list",   "candidate",  "policy",
	"mirror", "apply",  "reload", "route",    "worker", "state-file", "collector"};

struct event_ring {
	struct logged_event events[EVENTS_KEPT_OF_KIND];
	uint64_t count; /* the number of events ever added */
	int64_t second; /* the second in which the `recent` events were added */
	uint64_t recent;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct event_ring *rings; /* one for each kind; NULL while the log is closed */
static uint64_t next_sequence;

void logged_event_clear(struct logged_event *event)
{
	g_free(event->object);
	g_free(event->cause);
}

void event_log_open(void)
{
	pthread_mutex_lock(&lock);
	rings = g_new0(struct event_ring, EVENT_KINDS);
	pthread_mutex_unlock(&lock);
}

void event_log_close(void)
{
	pthread_mutex_lock(&lock);
	for (unsigned kind = 0; rings && kind < EVENT_KINDS; kind++)
		FOR_EACH(event, rings[kind].events, MIN(rings[kind].count, EVENTS_KEPT_OF_KIND))
			logged_event_clear(event);
	g_clear_pointer(&rings, g_free);
	pthread_mutex_unlock(&lock);
}

static void begin_second(enum event_kind kind, int64_t second)
{
	struct event_ring *ring = &rings[kind];

	if (second == ring->second)
		return;
	if (ring->recent > EVENT_LINES_A_SECOND)
		fprintf(stderr,
			"srv6fwd: %" G_GUINT64_FORMAT
			" more %s events are not logged; see \"srv6fwd show events\"\n",
			ring->recent - EVENT_LINES_A_SECOND, event_kind_names[kind]);
	ring->second = second;
	ring->recent = 0;
}

static void print_event(const struct logged_event *event)
{
	if (event->kind == EVENT_OF_LINK)
		fprintf(stderr, "srv6fwd: port %s: link %s (%s)\n", event->object, event->state,
			event->cause);
	else
		fprintf(stderr, "srv6fwd: %s %s: %s (%s)\n", event_kind_names[event->kind],
			event->object, event->state, event->cause);
}

/* Returns a copy of `text` that is valid UTF-8 and has no line break. */
static char *as_line(const char *text)
{
	return g_strdelimit(g_utf8_make_valid(text, -1), "\n", ' ');
}

void event_log_add(enum event_kind kind, const char *object, const char *state, const char *format,
		   ...)
{
	char cause[LONGEST_CAUSE];
	va_list args;

	va_start(args, format);
	vsnprintf(cause, sizeof(cause), format, args);
	va_end(args);
	pthread_mutex_lock(&lock);
	if (rings) {
		struct event_ring *ring = &rings[kind];
		struct logged_event *event = &ring->events[ring->count++ % EVENTS_KEPT_OF_KIND];

		logged_event_clear(event);
		*event = (struct logged_event){next_sequence++, g_get_real_time(), kind,
					       state,           as_line(object),   as_line(cause)};
		begin_second(kind, g_get_monotonic_time() / G_USEC_PER_SEC);
		if (ring->recent++ < EVENT_LINES_A_SECOND)
			print_event(event);
	}
	pthread_mutex_unlock(&lock);
}

void event_log_tick(void)
{
	int64_t second = g_get_monotonic_time() / G_USEC_PER_SEC;

	pthread_mutex_lock(&lock);
	for (enum event_kind kind = 0; kind < EVENT_KINDS; kind++)
		begin_second(kind, second);
	pthread_mutex_unlock(&lock);
}

void event_cursor_to_end(struct event_cursor *cursor)
{
	pthread_mutex_lock(&lock);
	for (enum event_kind kind = 0; kind < EVENT_KINDS; kind++)
		cursor->next[kind] = rings[kind].count;
	pthread_mutex_unlock(&lock);
}

bool event_cursor_read(struct event_cursor *cursor, struct logged_event *event, uint64_t *lost)
{
	const struct logged_event *first = NULL;

	pthread_mutex_lock(&lock);
	for (enum event_kind kind = 0; kind < EVENT_KINDS; kind++) {
		uint64_t *next = &cursor->next[kind], unread = rings[kind].count - *next;

		if (!(cursor->kinds >> kind & 1) || !unread)
			continue;
		if (unread > EVENTS_KEPT_OF_KIND) {
			*lost += unread - EVENTS_KEPT_OF_KIND;
			*next += unread - EVENTS_KEPT_OF_KIND;
		}

		const struct logged_event *oldest =
			&rings[kind].events[*next % EVENTS_KEPT_OF_KIND];

		if (!first || oldest->sequence < first->sequence)
			first = oldest;
	}
	if (first) {
		*event = *first;
		event->object = g_strdup(first->object);
		event->cause = g_strdup(first->cause);
		cursor->next[first->kind]++;
	}
	pthread_mutex_unlock(&lock);
	return first;
}
