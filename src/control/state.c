#include "state.h"

#include "config/config.h"
#include "fib/loops.h"
#include "model/checks/addresses.h"
#include "model/checks/warnings.h"
#include "model/model.h"

static bool has_tables(struct state *state, struct faults *faults, struct commit_options *options)
{
	if (state->fib)
		return true;
	if (options->prepare && !options->prepare(options->context, state->model, &options->tables))
		return false;
	state->fib = fib_new(state->model, &options->tables);
	return state->fib || faults_out_of_memory(faults);
}

static enum commit_result validate(struct state *state, struct transaction *transaction,
				   struct commit *commit, const struct commit_options *options)
{
	if (model_stage(state->model, transaction, commit) && options->doubts) {
		doubts_find(commit, options->refuses_doubts ? commit->faults : options->doubts);
		warn_of_lone_vrfs(commit);
	}
	if (commit->faults->out_of_memory)
		return COMMIT_FAILED;
	return commit->faults->count ? COMMIT_REFUSED : COMMIT_DONE;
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
	if (!has_tables(state, commit.faults, options) || !fib_update(state->fib, &commit)) {
		model_undo(&commit);
		return COMMIT_FAILED;
	}
	if (options->doubts)
		loops_find(state->fib, &commit, options->doubts);
	model_finish(&commit);
	return COMMIT_DONE;
}

bool state_load(struct state *state, const char *path, GBytes *text, struct pace *pace,
		struct commit_options *options, char **errors)
{
	struct transaction transaction;
	struct faults doubts = {0};

	*state = (struct state){g_strdup(path), model_new()};
	transaction_init(&transaction, OWNER_FILE, MODE_SYNC);
	transaction.is_offline = options->tables.offline;

	bool is_loaded = text ? config_read(&transaction, text, CONFIG_FILE)
			      : config_load(&transaction, path);

	if (state->model)
		state->model->pace = pace;
	else
		is_loaded = faults_out_of_memory(&transaction.faults);
	options->doubts = &doubts;
	is_loaded = is_loaded && state_commit(state, &transaction, options) == COMMIT_DONE;
	options->doubts = NULL;
	if (is_loaded)
		state->warnings = faults_as_warnings(&transaction.warnings, path);
	transaction_clear(&transaction);
	if (transaction.faults.count)
		*errors = faults_text(&transaction.faults, path);
	if (doubts.count)
		state->doubts = faults_text(&doubts, path);
	if (is_loaded)
		fib_reclaim(state->fib); /* no worker has seen anything yet */
	return is_loaded;
}

void state_clear(struct state *state)
{
	fib_free(state->fib);
	model_free(state->model);
	g_free(state->path);
	g_free(state->doubts);
	g_free(state->warnings);
	*state = (struct state){0};
}
