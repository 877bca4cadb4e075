/*
 * A running node: its model and tables, its runtime, and the control thread's event loop. Only the
 * control thread calls these functions, and only it writes the tables.
 */
#pragma once

#include "event_loop.h"
#include "flows/exporter.h"
#include "mirror_schedule.h"
#include "neighbors.h"
#include "runtime/runtime.h"
#include "state.h"
#include "state_file/database.h"
#include "watchdog.h"
#include "work_queue.h"
#include "worker_load.h"

/* Callbacks to the code that serves the node's clients. */
struct node_hooks {
	/* Is called once the file is known to be valid, and before any device is touched. */
	bool (*before_devices)(void *context, const struct model *model, char **error);
	/*
	 * `tick` and `ping_answered` may be called in the middle of a commit, so they must not read
	 * the model.
	 */
	void (*tick)(void *context, uint64_t now);
	void (*ping_answered)(void *context, const struct datapath_event *event);
	void (*after_job)(void *context);
	void *context;
};

struct node {
	struct state state;
	pthread_mutex_t state_lock; /* held during a commit, and by other threads to read */
	struct runtime *runtime;
	struct event_loop loop;
	struct work_queue *work_queue;
	struct database *database;       /* NULL without `state-file` */
	struct unconfirmed *unconfirmed; /* the change that waits for `confirm`, or NULL */
	struct exporter *exporter;       /* NULL until the file has had `flow-export` */
	struct follower *follower;       /* NULL unless it follows the kernel */
	struct node_hooks hooks;
	struct yield_hook yield;
	struct event *timer;
	struct resolver resolver;
	char instance[17];
	bool is_ticking;
	bool is_stopping;
	uint64_t next_tick;
	uint64_t last_link_poll;
	struct link_status links[MAX_DEVICES];
	struct worker_loads loads;
	struct watchdog watchdog;

	uint64_t late_link_polls;
	uint64_t longest_link_gap; /* nanoseconds between two polls of the links */
	uint64_t reloads;
	uint64_t reloads_refused;
	uint64_t applies;
	uint64_t applies_refused;
	uint64_t route_changes; /* since the file was last loaded */
	uint64_t macs_refused;
};

/*
 * Loads the file and starts forwarding, or sets `error`. `node` must be all zeros except for its
 * hooks. Call node_clear() either way.
 */
bool node_start(struct node *node, const char *path, bool verbose, char **error);
/* Stops forwarding. The counters can still be read. */
void node_stop(struct node *node);
void node_clear(struct node *node);
/*
 * Gives the taps to systemd for the next restart. Call it once nothing can keep the node from
 * running.
 */
void node_store_taps(const struct node *node);

/* Commits a transaction, and then updates the devices and the kernel's side. Call it from a job. */
enum commit_result node_commit(struct node *node, struct transaction *transaction,
			       struct commit_options *options);
/* Waits for a grace period, and frees what has been retired from the tables. */
void node_reclaim(struct node *node);
