/* A model with its tables. Start-up, `reload`, `route` and `apply` all go through state_commit().
 */
#pragma once

#include "fib/fib.h"
#include "model/differences.h"

struct state {
	char *path; /* of the file */
	struct model *model;
	struct fib *fib;
	/* About the file as it was loaded. Each may be NULL. */
	char *soft_errors; /* what cannot work, and `check` refuses */
	char *warnings;    /* what is probably a mistake */
};

struct commit_options {
	bool dry_run;
	struct differences *differences; /* these two are filled in unless they are NULL */
	struct diagnostics *soft_errors;
	bool refuses_soft_errors; /* but not loops of policies, which only the new tables show */
	/* For the first commit, once it is known to be valid. It may change the options. */
	bool (*prepare)(void *context, struct model *model, struct fib_options *tables);
	void *context;
	struct fib_options tables;
};

/* Returns false, with the transaction's faults set and nothing changed. */
enum commit_result state_commit(struct state *state, struct transaction *transaction,
				struct commit_options *options);

/*
 * Makes a state from `text`, which it takes over, or if that is NULL from the file. On a fault it
 * sets `error_text`, unless `prepare` has, to one line for each. Call state_clear() either way.
 */
bool state_load(struct state *state, const char *path, GBytes *text, struct yield_hook *yield,
		struct commit_options *options, char **error_text);
void state_clear(struct state *state);
