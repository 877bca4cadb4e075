/*
 * The control socket. A client sends one line of JSON. It gets any number of {"row": ...} lines,
 * then {"result": ...} or {"error": "..."}, and the connection closes. A route request
 * with "more": true keeps it open for the next.
 */
#pragma once

#include <event2/bufferevent.h>

#include "datapath/trace/watcher.h"
#include "node.h"

struct client {
	struct server *server;
	struct node *node;
	struct bufferevent *stream;
	bool has_asked;
	bool is_answered;
	bool has_more;   /* another request may follow */
	size_t searched; /* bytes of the request that hold no line end */
	GPtrArray *taps; /* one for each worker; NULL unless it traces or captures */
	uint64_t records_left;
	uint32_t ping_word; /* 0 unless it waits for an echo */
	uint64_t ping_sent;
	uint64_t deadline; /* of a ping or a tap; 0 for none */
};

struct server {
	struct node *node;
	struct evconnlistener *listener;
	char *path;
	int lock;
	GQueue clients;       /* oldest first */
	struct tap_set *taps; /* as the workers have them */
};

/* With no path it takes the default one, or if that is not to be had, another. */
struct server *server_start(struct node *node, const char *path, char **error);
void server_free(struct server *server);
void server_adopt(struct server *server, int fd);
void server_tick(struct server *server, uint64_t now);

/* These take their JSON over. The last two end the answer. */
void client_row(struct client *client, json_t *row);
void client_result(struct client *client, json_t *result);
void client_error(struct client *client, const char *format, ...) G_GNUC_PRINTF(2, 3);
size_t client_backlog(const struct client *client);

/* socket_file.c */
/* Returns a listening socket, and sets the server's path and lock; or -1. */
int socket_file_claim(struct server *server, const char *path, char **error);
void socket_file_release(struct server *server);
/* Where a client looks when it is given no path. To be freed. */
char *socket_file_default(void);
int socket_file_connect(const char *path);

/* requests.c */
void request_handle(struct client *client, json_t *request);
/* An absent name gives `fallback`. An unknown one is answered with an error, and returns false. */
bool request_name(struct client *client, json_t *request, const char *key,
		  const struct config_names *names, uint32_t fallback, uint32_t *index);

/* show.c */
void show_handle(struct client *client, json_t *request);

/* watch.c: trace and capture */
void watch_handle(struct client *client, json_t *request);
void watch_tick(struct client *client, uint64_t now);
void watch_end(struct client *client);

/* ping.c */
void ping_handle(struct client *client, json_t *request);
void ping_answered(struct server *server, const struct datapath_event *event);
void ping_tick(struct client *client, uint64_t now);
void ping_end(struct client *client);
