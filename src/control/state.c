#include "state.h"

#include "config/config.h"
#include "fib/loops.h"
#include "model/checks/addresses.h"
#include "model/checks/warnings.h"
#include "model/model.h"

static bool has_tables(struct state *state, struct diagnostics *errors,
		       struct commit_options *options)
{
	if (state->fib)
		return true;
	if (options->prepare && !options->prepare(options->context, state->model, &options->tables))
		return false;
	state->fib = fib_new(state->model, &options->tables);
	return state->fib || diag_out_of_memory(errors);
}

static enum commit_result validate(struct state *state, struct transaction *transaction,
				   struct commit *commit, const struct commit_options *options)
{
	if (model_stage(state->model, transaction, commit) && options->soft_errors) {
		addresses_check(commit, options->refuses_soft_errors ? commit->errors
								     : options->soft_errors);
		warn_of_lone_vrfs(commit);
	}
	if (commit->errors->out_of_memory)
		return COMMIT_FAILED;
	return commit->errors->count ? COMMIT_REFUSED : COMMIT_DONE;
}

enum commit_result state_commit(struct state *state, struct transaction *transaction,
				struct commit_options *options)
{
	struct commit commit;
	enum commit_result result = validate(state, transaction, &commit, options);

	if (result == COMMIT_DONE && options->differences)
		differences_find(&commit, options->differences);
	if (result != COMMIT_DONE || options->dry_run) {
		model_undo(&commit);
		return result;
	}
	if (!has_tables(state, commit.errors, options) || !fib_prepare(state->fib, &commit)) {
		model_undo(&commit);
		return COMMIT_FAILED;
	}
	if (options->before_publish && !options->before_publish(options->context, &commit)) {
		fib_abandon(state->fib, &commit);
		model_undo(&commit);
		return COMMIT_REFUSED;
	}
	fib_publish(state->fib, &commit);
	if (options->soft_errors)
		loops_find(state->fib, &commit, options->soft_errors);
	model_finish(&commit);
	return COMMIT_DONE;
}

bool state_load(struct state *state, const char *path, GBytes *text, struct yield_hook *yield,
		struct commit_options *options, char **error_text)
{
	struct transaction transaction;
	struct diagnostics soft_errors = {0};

	*state = (struct state){g_strdup(path), model_new()};
	transaction_init(&transaction, OWNER_FILE, MODE_SYNC);
	transaction.is_offline = options->tables.offline;

	bool is_loaded = text ? config_read(&transaction, text, CONFIG_FILE)
			      : config_load(&transaction, path);

	if (state->model)
		state->model->yield = yield;
	else
		is_loaded = diag_out_of_memory(&transaction.errors);
	options->soft_errors = &soft_errors;
	is_loaded = is_loaded && state_commit(state, &transaction, options) == COMMIT_DONE;
	options->soft_errors = NULL;
	if (is_loaded)
		state->warnings = diag_warnings_text(&transaction.warnings, path);
	transaction_clear(&transaction);
	if (transaction.errors.count)
		*error_text = diag_errors_text(&transaction.errors, path);
	if (soft_errors.count)
		state->soft_errors = diag_errors_text(&soft_errors, path);
	if (is_loaded)
		fib_reclaim(state->fib); /* no worker has seen anything yet */
	return is_loaded;
}

void state_clear(struct state *state)
{
	fib_free(state->fib);
	model_free(state->model);
	g_free(state->path);
	g_free(state->soft_errors);
	g_free(state->warnings);
	*state = (struct state){0};
}
