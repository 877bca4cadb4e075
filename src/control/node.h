/* A running node. Only the control thread calls these, and it alone writes the tables. */
#pragma once

#include "mirror_schedule.h"
#include "neighbors.h"
#include "runtime/runtime.h"
#include "state.h"
#include "work_queue.h"

/* How the node reaches those who use it. */
struct node_hooks {
	/* Once the file is known to be valid, and before any device is touched. */
	bool (*before_devices)(void *context, const struct model *model, char **error);
	/* These two may be called in the middle of any long work, and must not look at the model.
	 */
	void (*tick)(void *context, uint64_t now);
	void (*ping_answered)(void *context, const struct datapath_event *event);
	void *context;
};

struct node {
	struct state state;
	pthread_mutex_t state_lock; /* held during a commit, and by other threads to read */
	struct runtime *runtime;
	struct event_base *events;
	struct work_queue *work_queue;
	struct follower *follower; /* NULL unless it follows the kernel */
	struct node_hooks hooks;
	struct pace pace;
	struct event *timer;
	struct resolver resolver;
	char instance[17];
	bool is_ticking;
	bool is_stopping;
	uint64_t next_tick;
	uint64_t last_link_poll;
	struct link_status links[MAX_DEVICES];

	uint64_t late_link_polls;
	uint64_t longest_link_gap; /* nanoseconds between two looks at the links */
	uint64_t reloads;
	uint64_t reloads_refused;
	uint64_t applies;
	uint64_t applies_refused;
	uint64_t route_changes; /* since the file was last loaded */
	uint64_t macs_refused;
};

/* `node` is zeroed, but for its hooks. Starts forwarding, or sets `error`. Clear it either way. */
bool node_start(struct node *node, const char *path, bool verbose, char **error);
void node_clear(struct node *node);

/* state_commit(), and what the devices must do about it. */
bool node_commit(struct node *node, struct transaction *transaction,
		 struct commit_options *options);
/* Frees what workers can no longer see. */
void node_reclaim(struct node *node);
