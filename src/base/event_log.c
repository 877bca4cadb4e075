#include "event_log.h"

#include <pthread.h>
#include <stdio.h>

#define LONGEST_CAUSE 1000

const char *const event_kind_names[EVENT_KINDS] = {
	"link",  "device", "member", "next-hop", "list",       "candidate", "policy", "mirror",
	"apply", "reload", "route",  "worker",   "state-file", "collector", "mac"};

struct event_ring {
	struct logged_event *events;
	size_t size;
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
	g_free(event->port);
}

void event_log_open(void)
{
	pthread_mutex_lock(&lock);
	rings = g_new0(struct event_ring, EVENT_KINDS);
	for (unsigned kind = 0; kind < EVENT_KINDS; kind++) {
		rings[kind].size = kind == EVENT_OF_MAC ? MAC_EVENTS_KEPT : EVENTS_KEPT_OF_KIND;
		rings[kind].events = g_new0(struct logged_event, rings[kind].size);
	}
	pthread_mutex_unlock(&lock);
}

void event_log_close(void)
{
	pthread_mutex_lock(&lock);
	for (unsigned kind = 0; rings && kind < EVENT_KINDS; kind++) {
		FOR_EACH(event, rings[kind].events, MIN(rings[kind].count, rings[kind].size))
			logged_event_clear(event);
		g_free(rings[kind].events);
	}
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

/* Takes the place of a kind's oldest event. The caller holds the lock. */
static struct logged_event *next_event(enum event_kind kind, const char *state)
{
	struct event_ring *ring = &rings[kind];
	struct logged_event *event = &ring->events[ring->count++ % ring->size];

	logged_event_clear(event);
	*event = (struct logged_event){next_sequence++, g_get_real_time(), kind, state};
	return event;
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
		struct logged_event *event = next_event(kind, state);

		event->object = as_line(object);
		event->cause = as_line(cause);
		begin_second(kind, g_get_monotonic_time() / G_USEC_PER_SEC);
		if (rings[kind].recent++ < EVENT_LINES_A_SECOND)
			print_event(event);
	}
	pthread_mutex_unlock(&lock);
}

void event_log_add_mac(const struct mac_event *mac)
{
	pthread_mutex_lock(&lock);
	if (rings) {
		struct logged_event *event = next_event(EVENT_OF_MAC, mac->state);

		event->object = g_strdup(mac->bridge);
		event->cause = g_strdup(mac->cause);
		event->port = g_strdup(mac->port);
		event->mac = mac->mac;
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

void event_cursor_to_end(struct event_cursor *cursor, unsigned kinds)
{
	pthread_mutex_lock(&lock);
	for (enum event_kind kind = 0; kind < EVENT_KINDS; kind++)
		if (kinds >> kind & 1)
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
		if (unread > rings[kind].size) {
			*lost += unread - rings[kind].size;
			*next += unread - rings[kind].size;
		}

		const struct logged_event *oldest = &rings[kind].events[*next % rings[kind].size];

		if (!first || oldest->sequence < first->sequence)
			first = oldest;
	}
	if (first) {
		*event = *first;
		event->object = g_strdup(first->object);
		event->cause = g_strdup(first->cause);
		event->port = g_strdup(first->port);
		cursor->next[first->kind]++;
	}
	pthread_mutex_unlock(&lock);
	return first;
}
