#include "client.h"

#include <errno.h>
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <unistd.h>

#define MAX_REQUEST (MAX_FILE_BYTES / 2 * 3)
#define LONG_REQUEST (64U << 10) /* a longer request is parsed and freed on the work queue */
#define READ_AT_ONCE (64U << 10)
#define MAX_UNREAD (1U << 20) /* the most bytes of unread answers before requests must wait */
#define REQUEST_SECONDS 10
#define WRITE_SECONDS 60

struct long_request {
	struct job job;
	struct client *client; /* NULL once it has gone */
	struct work_queue *work_queue;
	struct buffer text;
	size_t start;
	size_t size;
	json_t *request;
	json_error_t error;
};

static void end_task(struct client *client)
{
	const struct task_ops *task = g_steal_pointer(&client->task);

	if (task && task->end)
		task->end(client);
}

void client_free(struct client *client)
{
	end_task(client);
	g_queue_remove(&client->clients->all, client);
	event_free(client->readable);
	bufferevent_free(client->out);
	buffer_clear(&client->in);
	json_decref(client->postponed);
	g_free(client);
}

size_t client_backlog(const struct client *client)
{
	return evbuffer_get_length(bufferevent_get_output(client->out));
}

static int append(const char *text, size_t size, void *context)
{
	struct client *client = context;

	yield_step(&client->node->yield);
	return evbuffer_add(bufferevent_get_output(client->out), text, size);
}

/* Frees a value in steps, since its lists may have a row for each SID. */
static void free_value(struct client *client, json_t *value)
{
	const char *key;
	json_t *list;

	json_object_foreach(value, key, list)
		while (json_array_size(list) > 1000) {
			json_array_remove(list, json_array_size(list) - 1);
			yield_step(&client->node->yield);
		}
	json_decref(value);
}

static void send_line(struct client *client, const char *opening, json_t *value)
{
	append(opening, strlen(opening), client);
	json_dump_callback(value ? value : json_null(), append, client,
			   JSON_COMPACT | JSON_REAL_PRECISION(9) | JSON_ENCODE_ANY);
	append("}\n", 2, client);
	free_value(client, value);
}

void client_row(struct client *client, json_t *row)
{
	send_line(client, "{\"row\":", row);
}

void client_rows_text(struct client *client, const GString *lines)
{
	append(lines->str, lines->len, client);
}

/* Ends an answer. Once that has been written, on_written() takes the next request. */
static void send_last_line(struct client *client, const char *opening, json_t *value)
{
	end_task(client);
	client->is_busy = false;
	send_line(client, opening, value);
}

void client_result(struct client *client, json_t *result)
{
	send_last_line(client, "{\"result\":", result);
}

void client_error(struct client *client, const char *format, ...)
{
	va_list args;

	va_start(args, format);

	g_autofree char *raw = g_strdup_vprintf(format, args);
	g_autofree char *text = g_utf8_make_valid(raw, -1);

	va_end(args);
	send_last_line(client, "{\"error\":", json_string(text));
}

bool client_names(struct client *client, json_t *request, const char *key, enum kind kind,
		  const struct object **object)
{
	const struct model *model = client->node->state.model;
	const char *name = json_string_value(json_object_get(request, key));

	*object = name ? store_named(model, kind, name) : NULL;
	if (!name || (*object && (*object)->spec))
		return true;

	g_autofree char *hint = store_suggest(model, kind, name);

	client_error(client, "unknown %s \"%s\"; %s", key, name, hint);
	return false;
}

static void handle(struct client *client, json_t *request, const json_error_t *error)
{
	if (request)
		client->clients->handle(client, request);
	else if (!*error->text || json_error_code(error) == json_error_out_of_memory)
		client_error(client, "out of memory for the request; send less at once");
	else
		client_error(client, "the request is not a line of JSON: %s", error->text);
}

static void free_long_request(struct job *job)
{
	json_decref(((struct long_request *)job)->request);
	g_free(job);
}

static void parse_long_request(struct job *job)
{
	struct long_request *r = (struct long_request *)job;

	r->request = json_loadb(r->text.bytes + r->start, r->size, 0, &r->error);
	buffer_clear(&r->text);
}

static void serve(struct client *client);

static void handle_long_request(struct job *job)
{
	struct long_request *r = (struct long_request *)job;

	if (r->client) {
		r->client->task = NULL;
		handle(r->client, r->request, &r->error);
		serve(r->client);
	}
	r->job = (struct job){.work = free_long_request};
	work_queue_push(r->work_queue, WORK_REQUESTS, job);
}

static void forget_client(struct client *client)
{
	((struct long_request *)client->task_context)->client = NULL;
}

/* Gives the whole input buffer to the work queue, and keeps a copy of what follows the request. */
static void take_long_request(struct client *client, size_t start, size_t size)
{
	static const struct task_ops parsing = {.end = forget_client};
	struct buffer rest = {0};

	if (!buffer_append(&rest, client->in.bytes + client->taken,
			   client->in.size - client->taken)) {
		handle(client, NULL, &(json_error_t){0});
		return;
	}

	struct long_request *r = g_new(struct long_request, 1);

	*r = (struct long_request){{.work = parse_long_request, .then = handle_long_request},
				   client,
				   client->node->work_queue,
				   client->in,
				   start,
				   size};
	client->in = rest;
	client->taken = client->searched = 0;
	client->task = &parsing;
	client->task_context = r;
	work_queue_push(r->work_queue, WORK_REQUESTS, &r->job);
}

static void begin_request(struct client *client)
{
	if (!client->has_asked)
		event_remove_timer(client->readable);
	client->has_asked = client->is_busy = true;
	client->has_more = false;
}

/* Returns false if no whole line has come yet. */
static bool take_request(struct client *client)
{
	struct buffer *in = &client->in;
	const char *end =
		in->size ? memchr(in->bytes + client->searched, '\n', in->size - client->searched)
			 : NULL;
	size_t start = client->taken;

	client->searched = end ? (size_t)(end + 1 - in->bytes) : in->size;
	if (!end && in->size - start <= MAX_REQUEST)
		return false;
	begin_request(client);
	if (!end) {
		client_error(client, "the request is longer than the limit of %u MiB",
			     MAX_REQUEST >> 20);
		return true;
	}

	size_t size = client->searched - 1 - start;
	json_error_t error;

	client->taken = client->searched;
	if (size > LONG_REQUEST) {
		take_long_request(client, start, size);
		return true;
	}

	json_auto_t *request = json_loadb(in->bytes + start, size, 0, &error);

	handle(client, request, &error);
	return true;
}

static bool may_ask(const struct client *client)
{
	return !client->is_busy && (!client->has_asked || client->has_more);
}

/*
 * Handles the requests that have arrived, and decides whether to read more. It may free the client.
 */
static void serve(struct client *client)
{
	while (may_ask(client) && client_backlog(client) <= MAX_UNREAD && take_request(client))
		yield_now(&client->node->yield);

	bool is_capturing = client->task && client->task->ends_on_hangup;
	bool listens = !client->has_hung_up &&
		       (is_capturing || (may_ask(client) && client_backlog(client) <= MAX_UNREAD));

	/* A client may close its sending side and still wait for the answer. */
	if (is_capturing ? client->has_hung_up
			 : !listens && !client->is_busy && !client_backlog(client))
		client_free(client);
	else if (!listens)
		event_del(client->readable);
	else
		event_add(client->readable,
			  client->has_asked ? NULL : &(struct timeval){.tv_sec = REQUEST_SECONDS});
}

static void on_readable(evutil_socket_t fd, short what, void *context)
{
	struct client *client = context;
	struct buffer *in = &client->in;

	if (what & EV_TIMEOUT) {
		client_free(client);
		return;
	}
	/* Discard whatever a client sends while its answer is still streaming. */
	if (client->is_busy)
		client->taken = client->searched = in->size;
	if (client->taken) {
		memmove(in->bytes, in->bytes + client->taken, in->size -= client->taken);
		client->searched -= client->taken;
		client->taken = 0;
	}
	if (buffer_reserve(in, READ_AT_ONCE)) {
		ssize_t got = read(fd, in->bytes + in->size, READ_AT_ONCE);

		in->size += MAX(got, 0);
		client->has_hung_up = got == 0 || (got < 0 && errno != EAGAIN && errno != EINTR);
	} else {
		buffer_clear(in);
		client->searched = 0;
		begin_request(client);
		handle(client, NULL, &(json_error_t){0});
	}
	serve(client);
}

static void resume_task(struct client *client)
{
	client->is_paused = client->node->state.model->is_committing;
	if (client->task && client->task->resume && !client->is_paused)
		client->task->resume(client);
}

static void on_written(struct bufferevent *out G_GNUC_UNUSED, void *client)
{
	resume_task(client);
	serve(client);
}

void client_postpone(struct client *client, json_t *request)
{
	client->postponed = json_incref(request);
}

void clients_continue(struct clients *clients)
{
	for (GList *at = clients->all.head, *next; at; at = next) {
		struct client *client = at->data;
		json_auto_t *request = g_steal_pointer(&client->postponed);

		next = at->next;
		if (request)
			clients->handle(client, request);
		else if (client->is_paused)
			resume_task(client);
		else if (!client->has_more)
			continue;
		serve(client);
	}
}

static void on_failure(struct bufferevent *out, short what, void *client)
{
	(void)out;
	(void)what;
	client_free(client);
}

void client_adopt(struct clients *clients, int fd)
{
	struct client *client = g_new0(struct client, 1);
	struct event_base *events = clients->node->loop.base;

	evutil_make_socket_nonblocking(fd);
	client->clients = clients;
	client->node = clients->node;
	client->out = bufferevent_socket_new(events, fd, BEV_OPT_CLOSE_ON_FREE);
	client->readable = event_new(events, fd, EV_READ | EV_PERSIST, on_readable, client);
	g_queue_push_tail(&clients->all, client);
	bufferevent_setcb(client->out, NULL, on_written, on_failure, client);
	bufferevent_set_timeouts(client->out, NULL, &(struct timeval){.tv_sec = WRITE_SECONDS});
	bufferevent_set_max_single_write(client->out, 1U << 20);
	serve(client);
}
