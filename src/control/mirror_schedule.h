/*
 * Runs the mirror of the kernel from the event loop: reads netlink messages as they come, schedules
 * full syncs, and logs the mirror's state.
 */
#pragma once

#include "event_loop.h"
#include "fib/fib.h"
#include "kernel/mirror.h"

struct follower {
	struct mirror *mirror;
	struct event_loop *loop;
	struct job reading;
	struct job syncing;
	struct event *readable;
	struct event *poll;
	struct event *sync;
	uint64_t changes_seen; /* the model's count of changes to the kinds that the mirror uses */
	uint64_t vrf_changes_seen;
	uint64_t synced_at;
	uint64_t sync_time;       /* how long the last sync took, in nanoseconds */
	char *logged;             /* the problem that was last logged */
	GHashTable *skips_logged; /* the skipped items that have been logged */
	uint64_t skip_changes_seen;
};

/* Takes the mirror over, and syncs it for the first time. */
struct follower *follower_new(struct mirror *mirror, struct event_loop *loop);
void follower_free(struct follower *follower);

/* Schedules a sync if another owner's commit has made one necessary. `follower` may be NULL. */
void follower_after_commit(struct follower *follower);
