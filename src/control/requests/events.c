/* `show events` and `monitor`, which send the event log as rows. */
#include "requests.h"

#include <event2/bufferevent.h>

#include "base/event_log.h"
#include "control/report.h"

#define MAX_BACKLOG (256U << 10)
#define SENT_AT_ONCE 256

struct event_reader {
	struct event_cursor cursor;
	struct event_cursor end; /* where `show events` stops */
	bool is_monitor;
};

static json_t *row_of(const struct logged_event *event, const char *kind)
{
	return json_pack("{s:o, s:s, s:s, s:s, s:s}", "time", report_time(event->time), "kind",
			 kind, "object", event->object, "state", event->state, "cause",
			 event->cause);
}

static void send_loss(struct client *client, uint64_t lost, int64_t time)
{
	g_autofree char *cause = g_strdup_printf(
		"%" PRIu64 " events were overwritten before this reader took them", lost);
	json_t *row = row_of(
		&(struct logged_event){
			.time = time, .object = "events", .state = "lost", .cause = cause},
		"monitor");

	json_object_set_new(row, "lost", json_integer((json_int_t)lost));
	client_row(client, row);
}

/* Sends the next event. Returns false if there is none. */
static bool send_event(struct client *client, struct event_reader *reader)
{
	struct logged_event event;
	uint64_t lost = 0;

	if (!event_cursor_read(&reader->cursor, &event, &lost))
		return false;
	if (lost && reader->is_monitor)
		send_loss(client, lost, event.time);

	bool is_wanted = reader->is_monitor ||
			 reader->cursor.next[event.kind] <= reader->end.next[event.kind];

	if (is_wanted)
		client_row(client, row_of(&event, event_kind_names[event.kind]));
	logged_event_clear(&event);
	return is_wanted;
}

static void tick(struct client *client, uint64_t now)
{
	struct event_reader *reader = client->task_context;

	(void)now;
	for (unsigned sent = 0; sent < SENT_AT_ONCE && client_backlog(client) < MAX_BACKLOG; sent++)
		if (!send_event(client, reader))
			return;
}

static void end(struct client *client)
{
	g_free(client->task_context);
}

/* A bit for each kind that the request names, or for all. After an error it returns 0. */
static unsigned kinds_of(struct client *client, json_t *request)
{
	json_t *names = json_object_get(request, "kinds"), *name;
	unsigned kinds = 0;
	size_t i;

	if (names && !json_is_array(names)) {
		client_error(client, "\"kinds\" must be a list of names");
		return 0;
	}
	json_array_foreach(names, i, name) {
		const char *text = json_string_value(name) ?: "";
		enum event_kind kind = 0;

		while (kind < EVENT_KINDS && g_ascii_strcasecmp(text, event_kind_names[kind]) != 0)
			kind++;
		if (kind == EVENT_KINDS) {
			g_autofree char *hint = diag_suggest(text, event_kind_names, EVENT_KINDS);

			client_error(client, "unknown kind of event \"%.100s\"; %s", text, hint);
			return 0;
		}
		kinds |= 1U << kind;
	}
	return kinds ?: (1U << EVENT_KINDS) - 1;
}

void show_events(struct client *client, json_t *request)
{
	struct event_reader reader = {{kinds_of(client, request)}};

	if (!reader.cursor.kinds)
		return;
	event_cursor_to_end(&reader.end);
	while (send_event(client, &reader))
		;
	client_result(client, NULL);
}

void monitor_handle(struct client *client, json_t *request)
{
	static const struct task_ops monitoring = {
		.tick = tick, .end = end, .ends_on_hangup = true};
	struct event_reader reader = {{kinds_of(client, request)}, .is_monitor = true};

	if (!reader.cursor.kinds)
		return;
	event_cursor_to_end(&reader.cursor);
	/* A reader may pause for as long as it likes, since its backlog has a limit. */
	bufferevent_set_timeouts(client->out, NULL, NULL);
	client->task = &monitoring;
	client->task_context = g_memdup2(&reader, sizeof(reader));
}
