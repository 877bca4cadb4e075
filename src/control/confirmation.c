#include "confirmation.h"

#include "model/change_error.h"
#include "runtime/clock.h"

static void undo(struct job *job)
{
	struct unconfirmed *change = CONTAINER_OF(job, struct unconfirmed, undoing);
	struct transaction *transaction = &change->undo.transaction;
	struct node *node = change->node;

	if (node_commit(node, transaction, &(struct commit_options){0}) == COMMIT_DONE) {
		event_log_add(change->kind, transaction->owner, "undone",
			      "it was not confirmed in time");
		if (change->kind == EVENT_OF_RELOAD)
			node->route_changes = change->route_changes;
		node->unconfirmed = NULL;
		return;
	}

	g_autofree char *errors = diag_errors_text(&transaction->errors, "the undo");

	if (!change->has_failed)
		event_log_add(change->kind, transaction->owner, "failed",
			      "%.*s; it is tried again each second", (int)strcspn(errors, "\n"),
			      errors);
	change->has_failed = true;
	event_add(change->timer, &(struct timeval){.tv_sec = 1});
}

static void free_if_undone(struct job *job)
{
	struct unconfirmed *change = CONTAINER_OF(job, struct unconfirmed, undoing);

	if (change != change->node->unconfirmed)
		unconfirmed_free(change);
}

static void on_deadline(evutil_socket_t fd G_GNUC_UNUSED, short what G_GNUC_UNUSED, void *context)
{
	struct unconfirmed *change = context;

	event_loop_push(&change->node->loop, &change->undoing);
}

struct unconfirmed *unconfirmed_new(struct node *node, enum event_kind kind, const char *owner)
{
	struct unconfirmed *change = g_new(struct unconfirmed, 1);

	*change = (struct unconfirmed){
		{undo, free_if_undone},
		node,
		kind,
		.route_changes = node->route_changes,
		.timer = event_new(node->loop.base, -1, 0, on_deadline, change)};
	undo_init(&change->undo, node->state.model, owner);
	return change;
}

void unconfirmed_start(struct unconfirmed *change, double seconds)
{
	int64_t time = (int64_t)(seconds * G_USEC_PER_SEC);

	change->node->unconfirmed = change;
	change->deadline = clock_now() + time * 1000;
	event_add(change->timer, &(struct timeval){time / G_USEC_PER_SEC, time % G_USEC_PER_SEC});
}

void unconfirmed_free(struct unconfirmed *change)
{
	g_queue_remove(&change->node->loop.jobs, &change->undoing);
	event_free(change->timer);
	undo_clear(&change->undo);
	records_clear(&change->records);
	g_free(change);
}

static double seconds_left(const struct unconfirmed *change)
{
	uint64_t now = clock_now();

	return (double)(MAX(change->deadline, now) - now) / NS_PER_SECOND;
}

bool unconfirmed_allows(const struct node *node, const struct commit *commit,
			bool needs_confirmation)
{
	const struct unconfirmed *change = node->unconfirmed;

	if (!change)
		return true;

	const char *owner = change->undo.transaction.owner;
	bool must_wait = needs_confirmation || g_ascii_strcasecmp(owner, commit->owner->name) == 0;
	const struct object *conflict =
		must_wait ? NULL : undo_find_conflict(&change->undo, commit);
	g_autoptr(GString) what = g_string_new(NULL);

	if (!must_wait && !conflict)
		return true;
	if (conflict)
		print_label(g_string_append(what, ", and its undo needs "), commit->model, conflict,
			    conflict->spec ? VERSION_NEW : VERSION_OLD);
	diag_add(commit->errors, (struct place){0},
		 "a change of owner \"%s\" waits to be confirmed%s; run \"srv6fwd confirm\", or "
		 "wait %.0f s until it is undone",
		 owner, what->str, seconds_left(change) + 0.5);
	return false;
}

json_t *unconfirmed_report(const struct node *node)
{
	const struct unconfirmed *change = node->unconfirmed;

	return change ? json_pack("{s:s, s:s, s:f}", "command", event_kind_names[change->kind],
				  "owner", change->undo.transaction.owner, "seconds_left",
				  seconds_left(change))
		      : json_null();
}

json_t *unconfirmed_confirm(struct node *node, char **error)
{
	struct unconfirmed *change = node->unconfirmed;

	if (!change) {
		*error = g_strdup("no change waits to be confirmed; \"srv6fwd show events\" tells "
				  "whether it was undone");
		return NULL;
	}
	if (node->database &&
	    !database_write(node->database, &change->records, &node->yield, error))
		return NULL;

	json_t *report = unconfirmed_report(node);

	event_log_add(change->kind, change->undo.transaction.owner, "confirmed", "%.0f s were left",
		      seconds_left(change));
	g_clear_pointer(&node->unconfirmed, unconfirmed_free);
	return report;
}
