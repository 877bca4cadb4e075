/*
 * The model together with its FIB. Start-up, `reload`, `route`, `apply` and the kernel's changes
 * all go through state_commit().
 */
#pragma once

#include "fib/fib.h"
#include "model/differences.h"

struct state {
	char *path; /* of the file */
	struct model *model;
	struct fib *fib;
	/* The diagnostics of the file as it was loaded. Each may be NULL. */
	char *soft_errors; /* what cannot work; `check` refuses it, and `run` only warns */
	char *warnings;    /* what is probably a mistake */
};

struct commit_options {
	bool dry_run;
	/* this and `soft_errors` are filled in unless they are NULL */
	struct differences *differences;
	struct diagnostics *soft_errors;
	bool refuses_soft_errors; /* except loops of policies, which only the new FIB shows */
	/* Called in the first commit, once it is known to be valid. It may change `tables`. */
	bool (*prepare)(void *context, struct model *model, struct fib_options *tables);
	/*
	 * Called when nothing else can fail. To refuse the commit, it adds an error and returns
	 * false.
	 */
	bool (*before_publish)(void *context, const struct commit *commit);
	void *context;
	struct fib_options tables;
};

/*
 * Applies a transaction to the model and the FIB. Unless it returns COMMIT_DONE, nothing has
 * changed, and the transaction has the errors.
 */
enum commit_result state_commit(struct state *state, struct transaction *transaction,
				struct commit_options *options);

/*
 * Makes a state from `text`, which it frees, or from the file if that is NULL. On failure it sets
 * `error_text` to a line for each error, unless `prepare` has set it. Call state_clear() either
 * way.
 */
bool state_load(struct state *state, const char *path, GBytes *text, struct yield_hook *yield,
		struct commit_options *options, char **error_text);
void state_clear(struct state *state);
