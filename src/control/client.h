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

/* A task continues a request after its handler has returned. Any of the callbacks may be NULL. */
struct task_ops {
	void (*tick)(struct client *client, uint64_t now);
	void (*resume)(struct client *client); /* the client has read all that was sent */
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
	size_t taken;      /* the bytes of `in` that earlier requests have used */
	size_t searched;   /* the bytes of `in` that have been searched for a line end */
	json_t *postponed; /* a request that waits for the job under way */
	bool is_paused;    /* its task waits for the job under way */
	bool has_asked;
	bool is_busy;
	bool has_hung_up;
};

void client_adopt(struct clients *clients, int fd);
void client_free(struct client *client);

/* Has the request handled again once the event loop's job has ended. */
void client_postpone(struct client *client, json_t *request);
/* Lets the clients go on that have waited for a job. */
void clients_continue(struct clients *clients);

/* Sends a row, and frees it. */
void client_row(struct client *client, json_t *row);
/* Sends lines of rows that are JSON text already. */
void client_rows_text(struct client *client, const GString *lines);
/* Each of these two sends the last line of an answer. */
void client_result(struct client *client, json_t *result);
void client_error(struct client *client, const char *format, ...) G_GNUC_PRINTF(2, 3);
/* The bytes of answers that the client has not read yet. */
size_t client_backlog(const struct client *client);

/*
 * Sets `object` to the one that a request names under `key`, or to NULL if it has no such key. For
 * an unknown name it sends an error and returns false.
 */
bool client_names(struct client *client, json_t *request, const char *key, enum kind kind,
		  const struct object **object);
