#include "changes.h"

#include <stdlib.h>

#include "base/event_log.h"
#include "confirmation.h"
#include "model/model.h"

#define LONG_TEXT (32U << 10) /* parsing this much takes about 2 ms */

struct pending_change *change_new(struct node *node, const struct change_request *request)
{
	struct pending_change *change = g_new0(struct pending_change, 1);

	change->node = node;
	change->request = *request;
	return change;
}

struct pending_change *
change_reload(struct node *node, bool dry_run,
	      void (*done)(void *context, json_t *report, const char *errors), void *context)
{
	return change_new(node, &(struct change_request){g_strdup(node->state.path), CONFIG_FILE,
							 dry_run, MAX_LISTED_DIFFERENCES,
							 .done = done, .context = context});
}

static void release_source(void *source)
{
	json_decref(source);
}

/* Takes the source over, and returns its text. NULL if there is no memory. */
static GBytes *text_of(json_t *source, bool is_base64)
{
	size_t size = json_string_length(source);
	char *text = NULL;

	if (json_is_string(source) && !is_base64)
		return g_bytes_new_with_free_func(json_string_value(source), size, release_source,
						  source);
	if (!json_is_string(source) && (text = json_dumps(source, JSON_ENCODE_ANY)))
		size = strlen(text);
	else if (json_is_string(source) && (text = malloc(size / 4 * 3 + 3)))
		size = g_base64_decode_step(json_string_value(source), size, (guchar *)text,
					    &(int){0}, &(unsigned){0});
	json_decref(source);
	return text ? g_bytes_new_with_free_func(text, size, free, text) : NULL;
}

static void read_text(struct job *job)
{
	struct pending_change *change = (struct pending_change *)job;
	struct transaction *transaction = &change->transaction;
	struct change_request *request = &change->request;

	/*
	 * The file is also checked without other owners' objects, so that a restart with it always
	 * works.
	 */
	if (request->form == CONFIG_FILE) {
		transaction_init(transaction, OWNER_FILE, MODE_SYNC);
		change->is_read =
			config_load(transaction, request->label) && model_check(transaction);
		return;
	}

	GBytes *text = text_of(g_steal_pointer(&request->source), request->is_base64);

	change->is_read = text ? config_read(transaction, text, request->form)
			       : diag_out_of_memory(&transaction->errors);
}

static json_t *report_of(const struct pending_change *change, const struct differences *found)
{
	json_t *lines = json_array();
	json_t *report =
		json_pack("{s:b, s:I, s:I, s:I}", "applied", !change->request.dry_run, "added",
			  (json_int_t)found->added, "removed", (json_int_t)found->removed,
			  "changed", (json_int_t)found->changed);

	for (size_t i = 0; found->lines && i < found->lines->len; i++)
		json_array_append_new(lines, json_string(found->lines->pdata[i]));
	if (change->request.form == CONFIG_FILE)
		json_object_set_new(report, "route_changes_undone",
				    json_integer((json_int_t)change->node->route_changes));
	if (change->request.confirm_seconds > 0 && !change->request.dry_run)
		json_object_set_new(report, "confirm_seconds",
				    json_real(change->request.confirm_seconds));
	json_object_set_new(report, "changes", lines);
	json_object_set_new(report, "instance", json_string(change->node->instance));
	return report;
}

static void add_warnings(json_t *report, struct pending_change *change,
			 struct diagnostics *soft_errors)
{
	const char *label = change->request.label;
	g_autofree char *first = soft_errors->count ? diag_errors_text(soft_errors, label) : NULL;
	g_autofree char *rest = diag_warnings_text(&change->transaction.warnings, label);

	if (first || rest)
		json_object_set_new(
			report, "warnings",
			json_sprintf("%s%s%s", first ?: "", first && rest ? "\n" : "", rest ?: ""));
}

/* Stores an `apply` before it takes effect, so that a full disk refuses it. */
static bool store(struct pending_change *change, const struct commit *commit)
{
	struct node *node = change->node;
	struct records records = {0};
	g_autofree char *error = NULL;

	if (!node->database || change->request.form != CONFIG_CHANGES)
		return true;
	if (change->unconfirmed)
		return records_of_commit(&change->unconfirmed->records, commit);

	bool is_stored = records_of_commit(&records, commit) &&
			 database_write(node->database, &records, &node->yield, &error);

	if (error)
		diag_add(commit->errors, (struct place){0}, "%s", error);
	records_clear(&records);
	return is_stored;
}

static bool before_publish(void *context, const struct commit *commit)
{
	struct pending_change *change = context;

	if (!unconfirmed_allows(change->node, commit, change->unconfirmed))
		return false;
	if (change->unconfirmed && change->unconfirmed->undo.transaction.errors.out_of_memory)
		return diag_out_of_memory(commit->errors);
	if (change->unconfirmed)
		undo_reserve(&change->unconfirmed->undo, commit);
	return store(change, commit);
}

static enum event_kind event_kind_of(enum config_form form)
{
	static const enum event_kind kinds[] = {[CONFIG_FILE] = EVENT_OF_RELOAD,
						[CONFIG_CHANGES] = EVENT_OF_APPLY,
						[CONFIG_ROUTES] = EVENT_OF_ROUTE};

	return kinds[form];
}

static bool commit_transaction(struct pending_change *change, struct commit_options *options)
{
	const struct change_request *request = &change->request;

	options->before_publish = before_publish;
	options->context = change;
	if (request->confirm_seconds > 0 && !request->dry_run)
		change->unconfirmed = unconfirmed_new(change->node, event_kind_of(request->form),
						      change->transaction.owner);

	bool is_done = node_commit(change->node, &change->transaction, options) == COMMIT_DONE;

	if (change->unconfirmed && is_done)
		unconfirmed_start(g_steal_pointer(&change->unconfirmed), request->confirm_seconds);
	g_clear_pointer(&change->unconfirmed, unconfirmed_free);
	return is_done;
}

static void commit(struct job *job)
{
	struct pending_change *change = (struct pending_change *)job;

	if (!change->is_read)
		return;

	struct differences found = {.most_listed = change->request.most_listed};
	struct diagnostics soft_errors = {0};
	struct commit_options options = {change->request.dry_run, &found, &soft_errors,
					 change->request.form == CONFIG_CHANGES};
	json_t *report = NULL;

	if (change->request.form == CONFIG_ROUTES)
		options = (struct commit_options){0};
	if (commit_transaction(change, &options))
		report = change->request.form == CONFIG_ROUTES
				 ? json_pack("{s:I}", "routes",
					     (json_int_t)change->transaction.routes_given)
				 : report_of(change, &found);
	if (report)
		add_warnings(report, change, &soft_errors);
	diag_clear(&soft_errors);
	g_clear_pointer(&found.lines, g_ptr_array_unref);
	change->report = report;
}

static void count(const struct pending_change *change, bool is_done)
{
	struct node *node = change->node;
	enum config_form form = change->request.form;

	if (change->request.dry_run)
		return;
	if (form == CONFIG_ROUTES && is_done)
		node->route_changes += change->transaction.routes_given;
	if (form == CONFIG_CHANGES) {
		node->applies += is_done;
		node->applies_refused += !is_done;
	}
	if (form == CONFIG_FILE) {
		node->reloads += is_done;
		node->reloads_refused += !is_done;
	}
	if (form == CONFIG_FILE && is_done)
		node->route_changes = 0;
}

static void log_change(const struct pending_change *change, const json_t *report,
		       const char *errors)
{
	enum config_form form = change->request.form;
	enum event_kind kind = event_kind_of(form);
	const char *owner = change->transaction.owner;

	if (change->request.dry_run)
		return;
	if (!report)
		event_log_add(kind, owner, "refused", "%.*s", (int)strcspn(errors, "\n"), errors);
	else if (form == CONFIG_ROUTES)
		event_log_add(kind, owner, "applied", "%zu routes %s",
			      change->transaction.routes_given,
			      change->transaction.mode == MODE_DELETE ? "deleted" : "added");
	else
		event_log_add(kind, owner, "applied", "%s: %lld added, %lld removed, %lld changed",
			      change->request.label,
			      json_integer_value(json_object_get(report, "added")),
			      json_integer_value(json_object_get(report, "removed")),
			      json_integer_value(json_object_get(report, "changed")));
}

static void discard(struct job *job)
{
	struct pending_change *change = (struct pending_change *)job;

	transaction_clear(&change->transaction);
	diag_clear(&change->transaction.errors);
	g_free(change->request.label);
	g_free(change);
}

static void finish(struct job *job)
{
	struct pending_change *change = (struct pending_change *)job;
	struct transaction *transaction = &change->transaction;

	if (change->node->is_stopping) {
		discard(job);
		return;
	}

	json_t *report = change->report;

	count(change, report);
	if (transaction->errors.out_of_memory)
		transaction_clear(transaction);

	g_autofree char *errors =
		report ? NULL : diag_errors_text(&transaction->errors, change->request.label);

	log_change(change, report, errors);
	change->request.done(change->request.context, report, errors);
	if (change->is_long) {
		struct work_queue *work_queue = change->node->work_queue;

		*job = (struct job){.work = discard};
		work_queue_push(work_queue, WORK_REQUESTS, job);
	} else {
		discard(job);
	}
}

/*
 * Whether the control thread can parse the text itself. A short text with YAML aliases may still
 * expand to millions of values.
 */
static bool is_quick(const struct change_request *request)
{
	const char *text = json_string_value(request->source);

	return text && !request->is_base64 && json_string_length(request->source) <= LONG_TEXT &&
	       !strchr(text, '*');
}

static void queue_commit(struct job *job)
{
	*job = (struct job){.work = commit, .then = finish};
	event_loop_push(&((struct pending_change *)job)->node->loop, job);
}

void change_start(struct pending_change *change)
{
	if (is_quick(&change->request)) {
		read_text(&change->job);
		queue_commit(&change->job);
		return;
	}
	change->is_long = true;
	change->job = (struct job){.work = read_text, .then = queue_commit};
	work_queue_push(change->node->work_queue,
			change->request.form == CONFIG_FILE ? WORK_RELOADS : WORK_REQUESTS,
			&change->job);
}
