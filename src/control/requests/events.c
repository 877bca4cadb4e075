/* `show events` and `monitor`, which send the event log as rows. */
#include "requests.h"

#include <event2/bufferevent.h>

#include "base/event_log.h"
#include "control/report.h"
#include "fib/bridge_macs.h"

#define MAX_BACKLOG (256U << 10)
#define SENT_AT_ONCE 256
#define ALL_KINDS ((1U << EVENT_KINDS) - 1)
#define KINDS_WITH_STATE (1U << EVENT_OF_LINK | 1U << EVENT_OF_MAC)

struct event_reader {
	struct event_cursor cursor;
	struct event_cursor end; /* where `show events` stops */
	bool is_monitor;
	bool wants_state;
	/*
	 * While a state is being sent: its struct mac_event that are left, and the names in those.
	 */
	GArray *macs;
	GStringChunk *names;
};

static json_t *plain_row(int64_t time, const char *kind, const char *object, const char *state,
			 const char *cause)
{
	return json_pack("{s:o, s:s, s:s, s:s, s:s}", "time", report_time(time), "kind", kind,
			 "object", object, "state", state, "cause", cause);
}

static json_t *mac_row(int64_t time, const struct mac_event *event)
{
	struct addr_text mac = mac_text(&event->mac);
	g_autofree char *object = g_strconcat(mac.text, " in ", event->bridge,
					      event->port ? " on " : NULL, event->port, NULL);
	json_t *row =
		plain_row(time, event_kind_names[EVENT_OF_MAC], object, event->state, event->cause);

	json_object_update_new(row, json_pack("{s:s, s:s, s:s?}", "mac", mac.text, "bridge",
					      event->bridge, "port", event->port));
	return row;
}

static json_t *row_of(const struct logged_event *event)
{
	if (event->kind == EVENT_OF_MAC)
		return mac_row(event->time,
			       &(struct mac_event){event->mac, event->object, event->port,
						   event->state, event->cause});
	return plain_row(event->time, event_kind_names[event->kind], event->object, event->state,
			 event->cause);
}

static void send_loss(struct client *client, uint64_t lost, int64_t time)
{
	g_autofree char *cause = g_strdup_printf(
		"%" PRIu64 " events were overwritten before this reader took them", lost);
	json_t *row = plain_row(time, "monitor", "events", "lost", cause);

	json_object_set_new(row, "lost", json_integer((json_int_t)lost));
	client_row(client, row);
}

static void copy_learned_macs(struct event_reader *reader, const struct bridge *bridge)
{
	g_autoptr(GArray) macs = bridge_list_macs(bridge);
	const char *name = g_string_chunk_insert(reader->names, bridge->shared.settings->name);

	FOR_EACH(mac, (const struct listed_mac *)macs->data, macs->len) {
		if (!(mac->path & MAC_LEARNED))
			continue;

		const char *port = fib_interface_of(link_of_path(mac->path))->name;
		struct mac_event event = {mac->mac, name,
					  g_string_chunk_insert_const(reader->names, port),
					  "learned", "it is so now"};

		g_array_append_val(reader->macs, event);
	}
}

/*
 * Starts to send the state of the links and the learned MACs. It copies that and moves the cursor
 * with no pause in between, since sending a row may let the state change.
 */
static void begin_state(struct client *client, struct event_reader *reader)
{
	const struct fib *fib = client->node->state.fib;
	json_auto_t *rows = json_array();
	int64_t now = g_get_real_time();
	const struct bridge *bridge;
	json_t *row;
	size_t i;

	event_cursor_to_end(&reader->cursor, KINDS_WITH_STATE);
	reader->macs = g_array_new(false, false, sizeof(struct mac_event));
	reader->names = g_string_chunk_new(MAX_TEXT);
	TAILQ_FOREACH(bridge, &fib->bridges, turn)
		if (reader->cursor.kinds >> EVENT_OF_MAC & 1)
			copy_learned_macs(reader, bridge);
	json_array_append_new(rows, plain_row(now, "monitor", "state", "begin",
					      "what follows replaces all that was known"));
	for (i = 0; reader->cursor.kinds >> EVENT_OF_LINK & 1 && i < fib->tables.device_count;
	     i++) {
		const struct fib_interface *port = fib_interface_at(&fib->tables, i, 0);

		json_array_append_new(rows,
				      plain_row(now, event_kind_names[EVENT_OF_LINK], port->name,
						port->link->up ? "up" : "down", "it is so now"));
	}
	json_array_foreach(rows, i, row)
		client_row(client, json_incref(row));
}

static void forget_state(struct event_reader *reader)
{
	g_clear_pointer(&reader->macs, g_array_unref);
	g_clear_pointer(&reader->names, g_string_chunk_free);
}

static void send_of_state(struct client *client, struct event_reader *reader)
{
	size_t left = reader->macs->len;

	if (left) {
		client_row(client,
			   mac_row(g_get_real_time(),
				   &g_array_index(reader->macs, struct mac_event, left - 1)));
		g_array_set_size(reader->macs, left - 1);
		return;
	}
	forget_state(reader);
	client_row(client, plain_row(g_get_real_time(), "monitor", "state", "end",
				     "what follows are changes"));
}

/* Sends the next event. Returns false if there is none. */
static bool send_event(struct client *client, struct event_reader *reader)
{
	struct logged_event event;
	uint64_t lost = 0;

	if (!event_cursor_read(&reader->cursor, &event, &lost))
		return false;

	bool is_wanted = reader->is_monitor ||
			 reader->cursor.next[event.kind] <= reader->end.next[event.kind];

	if (lost && reader->is_monitor)
		send_loss(client, lost, event.time);
	if (is_wanted)
		client_row(client, row_of(&event));
	if (lost && reader->wants_state)
		begin_state(client, reader);
	logged_event_clear(&event);
	return is_wanted;
}

static void tick(struct client *client, uint64_t now G_GNUC_UNUSED)
{
	struct event_reader *reader = client->task_context;

	for (unsigned sent = 0; sent < SENT_AT_ONCE && client_backlog(client) < MAX_BACKLOG; sent++)
		if (reader->macs)
			send_of_state(client, reader);
		else if (!send_event(client, reader))
			return;
}

static void end(struct client *client)
{
	forget_state(client->task_context);
	g_free(client->task_context);
}

/* A bit for each kind that the request names, or else `usual`. After an error it returns 0. */
static unsigned kinds_of(struct client *client, json_t *request, unsigned usual)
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
	return kinds ?: usual;
}

void show_events(struct client *client, json_t *request)
{
	struct event_reader reader = {
		{kinds_of(client, request, ALL_KINDS & ~(1U << EVENT_OF_MAC))}};

	if (!reader.cursor.kinds)
		return;
	event_cursor_to_end(&reader.end, ALL_KINDS);
	while (send_event(client, &reader))
		;
	client_result(client, NULL);
}

void monitor_handle(struct client *client, json_t *request)
{
	static const struct task_ops monitoring = {
		.tick = tick, .end = end, .ends_on_hangup = true};
	const json_t *state = json_object_get(request, "state");

	if (state && !json_is_boolean(state)) {
		client_error(client, "\"state\" must be true or false");
		return;
	}

	struct event_reader reader = {{kinds_of(client, request, ALL_KINDS)},
				      .is_monitor = true,
				      .wants_state = json_is_true(state)};

	if (!reader.cursor.kinds)
		return;
	event_cursor_to_end(&reader.cursor, ALL_KINDS);
	if (reader.wants_state)
		begin_state(client, &reader);
	/* A reader may pause for as long as it likes, since its backlog has a limit. */
	bufferevent_set_timeouts(client->out, NULL, NULL);
	client->task = &monitoring;
	client->task_context = g_memdup2(&reader, sizeof(reader));
}
