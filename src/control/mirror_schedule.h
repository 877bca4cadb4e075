/* When the mirror of the kernel reads and syncs. */
#pragma once

#include <event2/event.h>

#include "fib/fib.h"
#include "kernel/mirror.h"

struct follower {
	struct mirror *mirror;
	struct event *readable;
	struct event *poll;
	struct event *sync;
	uint64_t changes_seen; /* of the objects that the mirror goes by */
	uint64_t vrf_changes_seen;
	uint64_t synced_at;
	uint64_t sync_time;       /* both in nanoseconds */
	char *logged;             /* the trouble that the event log has */
	GHashTable *skips_logged; /* what it has as left out */
	uint64_t skip_changes_seen;
};

/* Takes the mirror over, and syncs it for the first time. */
struct follower *follower_new(struct mirror *mirror, struct event_base *events);
void follower_free(struct follower *follower);

/* After another owner's commit. `follower` may be NULL. */
void follower_after_commit(struct follower *follower);
