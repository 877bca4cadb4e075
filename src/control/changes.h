/*
 * Takes a `reload`, `apply` or `route` from its text to a commit. A long text is parsed on the work
 * queue. The commit is always made by the control thread.
 */
#pragma once

#include <jansson.h>

#include "config/config.h"
#include "node.h"

struct change_request {
	char *label; /* for messages */
	enum config_form form;
	bool dry_run;
	size_t most_listed; /* the most differences to list */
	/* The text, as a JSON string or object. NULL for a reload, which reads the node's file. */
	json_t *source;
	bool is_base64;
	double confirm_seconds; /* 0 if the change needs no `confirm` */
	/*
	 * Is called with a report, or else with lines of errors. The caller may change `context`
	 * until then.
	 */
	void (*done)(void *context, json_t *report, const char *errors);
	void *context;
};

struct pending_change {
	struct job job;
	struct node *node;
	struct change_request request;
	struct transaction transaction;
	bool is_read;
	bool is_long;                    /* it is parsed and freed on the work queue */
	struct unconfirmed *unconfirmed; /* during its commit, if it needs `confirm` */
	json_t *report;                  /* NULL unless it was committed */
};

/* Takes over the request's label and source. The caller then initializes the `transaction`. */
struct pending_change *change_new(struct node *node, const struct change_request *request);
/* Starts the change. Later, it calls `done`, and then frees the change. */
void change_start(struct pending_change *change);

/* Makes a change that reloads the node's file, ready for change_start(). */
struct pending_change *
change_reload(struct node *node, bool dry_run,
	      void (*done)(void *context, json_t *report, const char *errors), void *context);
