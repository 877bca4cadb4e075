/* Changes that arrive as text. Another thread reads a long one, and the control thread commits it.
 */
#pragma once

#include <jansson.h>

#include "config/config.h"
#include "node.h"

struct change_request {
	char *label; /* for messages */
	enum config_form form;
	bool dry_run;
	size_t most_listed; /* of the differences */
	/* What holds the text, which only the reading thread looks at. NULL for a reload. */
	json_t *source;
	bool is_base64;
	/* Gets a report, or else lines of faults. `context` may be changed until then. */
	void (*done)(void *context, json_t *report, const char *errors);
	void *context;
};

struct pending_change {
	struct job job;
	struct node *node;
	struct change_request request;
	struct transaction transaction;
	bool is_read;
};

/* Takes the order's label and source over. Its transaction is left to be started. */
struct pending_change *change_new(struct node *node, const struct change_request *request);
/* `done` may be called before it returns. After that call the change is gone. */
void change_start(struct pending_change *change);

/* A reload, ready to start. */
struct pending_change *
change_reload(struct node *node, bool dry_run,
	      void (*done)(void *context, json_t *report, const char *errors), void *context);
