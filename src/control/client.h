/*
 * One connection to the control socket. A client sends one line of JSON. It gets any number of
 * {"row": ...} lines, then {"result": ...} or {"error": "..."}, and the connection closes unless
 * the request may keep it open. Nothing here waits for a client.
 */
#pragma once

#include <jansson.h>

#include "base/scratch.h"
#include "node.h"

struct client;

/* What goes on after a request's handler has returned. Any of them may be NULL. */
struct task_ops {
	void (*tick)(struct client *client, uint64_t now);
	void (*resume)(struct client *client); /* all that was sent has been taken */
	void (*end)(struct client *client); /* at the answer, or if the client goes before that */
	bool ends_on_hangup;
};

/* All the clients of a node. */
struct clients {
	struct node *node;
	void (*handle)(struct client *client, json_t *request);
	GQueue all; /* oldest first */
};

struct client {
	struct clients *clients;
	struct node *node;
	bool has_more; /* for a handler to set: another request may follow */
	const struct task_ops *task;
	void *task_context;

	struct bufferevent *out;
	struct event *readable;
	struct buffer in;
	size_t taken;    /* bytes of it that earlier requests had */
	size_t searched; /* and those that hold no line end */
	bool has_asked;
	bool is_busy;
	bool has_hung_up;
};

void client_adopt(struct clients *clients, int fd);
void client_free(struct client *client);

/* These take their JSON over. The last two end the answer. */
void client_row(struct client *client, json_t *row);
void client_result(struct client *client, json_t *result);
void client_error(struct client *client, const char *format, ...) G_GNUC_PRINTF(2, 3);
size_t client_backlog(const struct client *client);

/* The object that a request names under `key`, or NULL. An unknown name is answered, and gives
 * false. */
bool client_names(struct client *client, json_t *request, const char *key, enum kind kind,
		  const struct object **object);
