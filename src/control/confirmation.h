/*
 * A change with `--confirm` is undone unless `confirm` comes in time. Only one can wait at once. It
 * goes into the state file when it is confirmed, so a restart undoes an `apply` too.
 */
#pragma once

#include <jansson.h>

#include "base/event_log.h"
#include "model/undo.h"
#include "node.h"

struct unconfirmed {
	struct job undoing;
	struct node *node;
	enum event_kind kind; /* EVENT_OF_APPLY or EVENT_OF_RELOAD */
	struct undo undo;
	struct records records;
	uint64_t route_changes; /* the node's count before the change */
	uint64_t deadline;
	struct event *timer;
	bool has_failed; /* the undo was refused, and is tried again each second */
};

/*
 * Call it before the change's commit. If that succeeds, call unconfirmed_start(), and else free it.
 */
struct unconfirmed *unconfirmed_new(struct node *node, enum event_kind kind, const char *owner);
/* Makes it the node's waiting change. */
void unconfirmed_start(struct unconfirmed *change, double seconds);
void unconfirmed_free(struct unconfirmed *change);

/*
 * Whether a staged commit leaves the node's waiting change able to be undone. If not, it adds an
 * error to the commit.
 */
bool unconfirmed_allows(const struct node *node, const struct commit *commit,
			bool needs_confirmation);
/* Describes the waiting change, or gives JSON null. */
json_t *unconfirmed_report(const struct node *node);
/* Keeps the waiting change. Call it from a job. Returns its report, or NULL with `error` set. */
json_t *unconfirmed_confirm(struct node *node, char **error);
