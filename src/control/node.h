/* A running node. Only the control thread calls these, and it alone writes the tables. */
#pragma once

#include <event2/event.h>
#include <jansson.h>

#include "runtime/runtime.h"

struct node {
	struct runtime *runtime;
	struct fib *fib;
	pthread_mutex_t fib_lock; /* held to replace `fib`, and by telemetry to read it */
	struct event_base *events;
	struct event *timer;
	struct neighbors *neighbors;
	struct server *server;
	struct evhttp *metrics;
	uint64_t next_tick;
	uint64_t next_link_poll;
	uint32_t speeds[CONFIG_MAX_DEVICES];
	bool paths_changed;
	uint64_t reloads;
	uint64_t reloads_refused;
	uint64_t route_changes; /* since the file was last loaded */
	uint64_t macs_refused;
};

/* Takes `config` over, and starts forwarding. `socket` may be NULL. NULL with `error` set. */
struct node *node_start(struct config *config, const char *socket, bool verbose, char **error);
void node_free(struct node *node);

/* Brings new tables up to date with the links and neighbors, before any worker sees them. */
void node_prepare(struct node *node, struct fib *fib);

/*
 * For work that takes long, so that a dead link is still left at once. Each runs the ticks that
 * fall due, which may change neighbors, MACs and paths, but takes no request. The second waits
 * while another thread does `job`.
 */
void node_keep_up(struct node *node);
void node_run_aside(struct node *node, void *(*job)(void *), void *argument);

/* Lines for `run` and `replay` to print about policies that loop, or NULL. To be freed. */
char *node_warnings(struct fib *fib);

/* reload.c. Returns what changed, or NULL with `error` set and nothing changed. */
json_t *node_reload(struct node *node, bool dry_run, char **error);
/* routes.c. Adds or deletes a YAML list, all or none. Returns how many, or -1 with `error` set. */
long node_change_routes(struct node *node, GBytes *yaml, bool adding, char **error);
/* metrics.c */
bool metrics_start(struct node *node, char **error);
/* telemetry.c. NULL stops it. */
void telemetry_serve(struct node *node);
