/* Connections. Nothing here waits for a client. */
#include "server.h"

#include <event2/buffer.h>
#include <event2/listener.h>

#define MAX_CLIENTS 64
#define MAX_REQUEST (16U << 20)
#define MAX_UNREAD (1U << 20) /* of answers, before more requests must wait */
#define REQUEST_SECONDS 10
#define WRITE_SECONDS 60

static void client_free(struct client *client)
{
	watch_end(client);
	ping_end(client);
	g_queue_remove(&client->server->clients, client);
	bufferevent_free(client->stream);
	g_free(client);
}

static void on_event(struct bufferevent *stream, short what, void *context)
{
	struct client *client = context;
	bool is_owed =
		client->has_more ? client_backlog(client) : client->has_asked && !client->taps;

	client->has_more = false;
	/* A client may close its sending side and still wait for the answer. */
	if (what & BEV_EVENT_EOF && is_owed)
		bufferevent_disable(stream, EV_READ);
	else
		client_free(client);
}

static void on_written(struct bufferevent *stream, void *context)
{
	struct client *client = context;

	if (client->has_more)
		bufferevent_enable(stream, EV_READ);
	else if (client->is_answered)
		client_free(client);
}

static int append(const char *text, size_t size, void *buffer)
{
	return evbuffer_add(buffer, text, size);
}

static void send_line(struct client *client, const char *key, json_t *value)
{
	struct evbuffer *out = bufferevent_get_output(client->stream);
	json_t *line = json_pack("{s:o?}", key, value);

	json_dump_callback(line, append, out, JSON_COMPACT | JSON_REAL_PRECISION(9));
	evbuffer_add(out, "\n", 1);
	json_decref(line);
}

static void send_last_line(struct client *client, const char *key, json_t *value)
{
	watch_end(client);
	ping_end(client);
	client->is_answered = true;
	send_line(client, key, value);
	if (!client->has_more || client_backlog(client) > MAX_UNREAD)
		bufferevent_disable(client->stream, EV_READ);
}

void client_row(struct client *client, json_t *row)
{
	send_line(client, "row", row);
}

void client_result(struct client *client, json_t *result)
{
	send_last_line(client, "result", result);
}

void client_error(struct client *client, const char *format, ...)
{
	va_list args;

	va_start(args, format);

	g_autofree char *raw = g_strdup_vprintf(format, args);
	g_autofree char *text = g_utf8_make_valid(raw, -1);

	va_end(args);
	send_last_line(client, "error", json_string(text));
}

size_t client_backlog(const struct client *client)
{
	return evbuffer_get_length(bufferevent_get_output(client->stream));
}

/* Returns false if no whole line has come yet. */
static bool take_request(struct client *client, struct evbuffer *in)
{
	struct evbuffer_ptr end;

	evbuffer_ptr_set(in, &end, client->searched, EVBUFFER_PTR_SET);
	end = evbuffer_search_eol(in, &end, NULL, EVBUFFER_EOL_LF);
	client->searched = end.pos < 0 ? evbuffer_get_length(in) : 0;
	if (end.pos < 0 && client->searched <= MAX_REQUEST)
		return false;
	if (!client->has_asked)
		bufferevent_set_timeouts(client->stream, NULL,
					 &(struct timeval){.tv_sec = WRITE_SECONDS});
	client->has_asked = true;
	client->has_more = client->is_answered = false;
	if (end.pos < 0) {
		client_error(client, "the request is longer than the limit of %u MiB",
			     MAX_REQUEST >> 20);
		return true;
	}

	json_error_t error;
	json_t *request = json_loadb((char *)evbuffer_pullup(in, end.pos + 1), end.pos, 0, &error);

	evbuffer_drain(in, end.pos + 1);
	if (request)
		request_handle(client, request);
	else
		client_error(client, "the request is not a line of JSON: %s", error.text);
	json_decref(request);
	return true;
}

static void on_read(struct bufferevent *stream, void *context)
{
	struct client *client = context;
	struct evbuffer *in = bufferevent_get_input(stream);

	while (!client->has_asked || client->has_more)
		if (!take_request(client, in))
			return;
	evbuffer_drain(in, evbuffer_get_length(in));
}

/* The oldest client that has said nothing gives way, or failing that the oldest of all. */
static void make_room(struct server *server)
{
	GList *at = server->clients.head;

	while (at && ((struct client *)at->data)->has_asked)
		at = at->next;
	client_free(at ? at->data : g_queue_peek_head(&server->clients));
}

void server_adopt(struct server *server, int fd)
{
	struct client *client = g_new0(struct client, 1);

	if (server->clients.length == MAX_CLIENTS)
		make_room(server);
	evutil_make_socket_nonblocking(fd);
	client->server = server;
	client->node = server->node;
	client->stream = bufferevent_socket_new(server->node->events, fd, BEV_OPT_CLOSE_ON_FREE);
	g_queue_push_tail(&server->clients, client);
	bufferevent_setcb(client->stream, on_read, on_written, on_event, client);
	bufferevent_set_timeouts(client->stream, &(struct timeval){.tv_sec = REQUEST_SECONDS},
				 &(struct timeval){.tv_sec = WRITE_SECONDS});
	bufferevent_set_max_single_write(client->stream, 1U << 20);
	bufferevent_enable(client->stream, EV_READ);
}

static void on_accept(struct evconnlistener *listener, evutil_socket_t fd, struct sockaddr *from,
		      int from_size, void *server)
{
	(void)listener;
	(void)from;
	(void)from_size;
	server_adopt(server, fd);
}

struct server *server_start(struct node *node, const char *path, char **error)
{
	struct server *server = g_new0(struct server, 1);
	int fd = socket_file_claim(server, path, error);

	if (fd < 0) {
		g_free(server);
		return NULL;
	}
	server->node = node;
	server->listener = evconnlistener_new(node->events, on_accept, server,
					      LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC, 0, fd);
	return server;
}

void server_free(struct server *server)
{
	while (server->clients.length)
		client_free(g_queue_peek_head(&server->clients));
	evconnlistener_free(server->listener);
	socket_file_release(server);
	g_free(server);
}

void server_tick(struct server *server, uint64_t now)
{
	for (GList *at = server->clients.head; at; at = at->next) {
		watch_tick(at->data, now);
		ping_tick(at->data, now);
	}
}
