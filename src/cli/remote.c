#include "remote.h"

#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

#include "control/socket_file.h"

static void send_request(int fd, const json_t *request)
{
	g_autofree char *text = json_dumps(request, JSON_COMPACT);
	g_autofree char *line = g_strconcat(text, "\n", NULL);

	for (size_t done = 0, size = strlen(line); done < size;) {
		ssize_t sent = send(fd, line + done, size - done, MSG_NOSIGNAL);

		if (sent < 0)
			return;
		done += sent;
	}
}

struct receiver {
	bool (*takes_line)(void *context, char *line); /* either callback may be NULL */
	remote_row_fn *on_row;
	void *context;
};

static json_t *read_answer(FILE *in, const struct receiver *to, char **refusal)
{
	g_autofree char *line = NULL;
	size_t room = 0;

	while (!cli_interrupted && getline(&line, &room, in) > 0) {
		if (to->takes_line && to->takes_line(to->context, line))
			continue;

		json_auto_t *message = json_loads(line, 0, NULL);
		json_t *row = json_object_get(message, "row");

		if (row && to->on_row && !to->on_row(to->context, row))
			return json_null();
		if (json_object_get(message, "result"))
			return json_incref(json_object_get(message, "result"));
		if (cli_text(message, "error")) {
			*refusal = g_strdup(cli_text(message, "error"));
			return NULL;
		}
	}
	if (cli_interrupted)
		return json_null();
	cli_fail("the forwarder closed the connection before it had answered");
	return NULL;
}

static json_t *exchange(const char *socket, json_t *request, const struct receiver *to,
			char **refusal)
{
	g_autofree char *path = socket ? g_strdup(socket) : socket_file_default();
	json_auto_t *owned = request;

	if (!owned) {
		cli_fail("the arguments are not UTF-8 text");
		return NULL;
	}

	int fd = socket_file_connect(path);

	if (fd < 0) {
		cli_fail("no forwarder answers at %s: %s; %s", path, g_strerror(errno),
			 errno == EACCES ? "run this as the user who started it"
					 : "start one with \"srv6fwd run\", or name its --socket");
		return NULL;
	}

	FILE *in = fdopen(fd, "r");

	/* If the forwarder does not read the whole request, its answer says why. */
	send_request(fd, owned);

	json_t *result = read_answer(in, to, refusal);

	fclose(in);
	return result;
}

json_t *remote_try(const char *socket, json_t *request, remote_row_fn *on_row, void *context,
		   char **refusal)
{
	return exchange(socket, request, &(struct receiver){NULL, on_row, context}, refusal);
}

static json_t *ask(const char *socket, json_t *request, const struct receiver *to)
{
	char *refusal = NULL;
	json_t *result = exchange(socket, request, to, &refusal);

	if (refusal)
		cli_fail_with(refusal);
	return result;
}

json_t *remote_ask(const char *socket, json_t *request, remote_row_fn *on_row, void *context)
{
	return ask(socket, request, &(struct receiver){NULL, on_row, context});
}

json_t *remote_ask_lines(const char *socket, json_t *request,
			 bool (*takes_line)(void *context, char *line), void *context)
{
	return ask(socket, request, &(struct receiver){takes_line, NULL, context});
}

json_t *remote_confirm_field(double seconds)
{
	if (seconds == NO_CONFIRM)
		return NULL;
	cli_require_range("--confirm", seconds, 0.1, MAX_CONFIRM_SECONDS);
	return json_real(seconds);
}
