#include "restore.h"

#include "base/event_log.h"
#include "config/config.h"

#define MOST_ROUNDS 8

/* What an attempt takes in. Each takes in all that those before it do. */
enum stage {
	STAGE_OBJECTS,
	STAGE_ROUTES,    /* which may be millions, and which nothing depends on */
	STAGE_SET_ASIDE, /* last, so that it cannot take the place of anything that was in force */
	STAGES
};

struct row {
	struct record record;
	const char *old_refusal; /* as the file has it */
	const char *refusal;     /* from the last attempt */
	/* The line of the attempt's text that the row, or a route just like it, was read from. */
	uint32_t line;
	bool is_restored;
};

struct stored_owner {
	const char *name;
	GArray *rows;
	size_t left[STAGES]; /* the rows of each stage that are not restored */
};

struct restore {
	struct database *database;
	restore_commit_fn *commit;
	void *context;
	GStringChunk *texts; /* each stands once, so equal texts have equal pointers */
	GPtrArray *owners;
};

/* One try to commit the rows of an owner. */
struct attempt {
	struct transaction transaction;
	const GPtrArray *rows;
	uint32_t line_count;
	struct route_item *route_of_line; /* what each line was read as, if it is a route */
};

#define FOR_EACH_ROW(name, owner) \
	FOR_EACH(name, (struct row *)(void *)(owner)->rows->data, (owner)->rows->len)
#define FOR_EACH_OWNER(name, restore) \
	FOR_EACH(name, (struct stored_owner **)(restore)->owners->pdata, (restore)->owners->len)

static const char *intern(struct restore *restore, const char *text)
{
	return text ? g_string_chunk_insert_const(restore->texts, text) : NULL;
}

static struct stored_owner *find_owner(struct restore *restore, const char *name)
{
	FOR_EACH_OWNER(owner, restore)
		if (g_ascii_strcasecmp((*owner)->name, name) == 0)
			return *owner;

	struct stored_owner *owner = g_new(struct stored_owner, 1);

	*owner = (struct stored_owner){intern(restore, name),
				       g_array_new(false, false, sizeof(struct row))};
	g_ptr_array_add(restore->owners, owner);
	return owner;
}

static enum stage stage_of(const struct row *row)
{
	if (row->old_refusal)
		return STAGE_SET_ASIDE;
	return row->record.section ? STAGE_OBJECTS : STAGE_ROUTES;
}

static bool take_row(void *context, const struct stored *stored)
{
	struct restore *restore = context;
	struct row row = {stored->record, intern(restore, stored->refusal)};

	row.record.section = intern(restore, row.record.section);
	row.record.key = intern(restore, row.record.key);
	row.record.text = intern(restore, row.record.text);

	struct stored_owner *owner = find_owner(restore, stored->owner);

	owner->left[stage_of(&row)]++;
	g_array_append_val(owner->rows, row);
	return true;
}

static void free_owner(void *owner)
{
	g_array_unref(((struct stored_owner *)owner)->rows);
	g_free(owner);
}

struct restore *restore_new(struct database *database, restore_commit_fn *commit, void *context,
			    char **error)
{
	struct restore *restore = g_new(struct restore, 1);

	*restore = (struct restore){database, commit, context, g_string_chunk_new(1 << 16),
				    g_ptr_array_new_with_free_func(free_owner)};
	if (database_read(database, STORED_ALL, take_row, restore, error))
		return restore;
	restore_free(restore);
	return NULL;
}

void restore_free(struct restore *restore)
{
	if (!restore)
		return;
	g_string_chunk_free(restore->texts);
	g_ptr_array_unref(restore->owners);
	g_free(restore);
}

/* Routes that are alike get the same next-hop group, so only one of them has to be parsed. */
static gboolean are_alike(const void *left, const void *right)
{
	const struct record *a = left, *b = right;

	return a->key == b->key && a->text == b->text &&
	       a->prefix.addr.family == b->prefix.addr.family && !a->depends_on_prefix &&
	       !b->depends_on_prefix;
}

static guint hash_of_likeness(const void *route)
{
	const struct record *record = route;

	return record->depends_on_prefix
		       ? g_direct_hash(record)
		       : g_direct_hash(record->text) * 31 + g_direct_hash(record->key);
}

/* Writes the rows as input to `apply`, with a line for each, and tells each row its line. */
static GBytes *text_of(struct attempt *attempt)
{
	g_autoptr(GHashTable) parsed = g_hash_table_new(hash_of_likeness, are_alike);
	g_autoptr(GHashTable) sections =
		g_hash_table_new_full(NULL, NULL, NULL, (GDestroyNotify)g_ptr_array_unref);
	GString *text = g_string_new(NULL);
	GHashTableIter each;
	void *section, *rows;

	FOR_EACH(row, (struct row **)attempt->rows->pdata, attempt->rows->len) {
		if (!(rows = g_hash_table_lookup(sections, (*row)->record.section)))
			g_hash_table_insert(sections, (void *)(*row)->record.section,
					    rows = g_ptr_array_new());
		g_ptr_array_add(rows, *row);
	}
	for (g_hash_table_iter_init(&each, sections);
	     g_hash_table_iter_next(&each, &section, &rows);) {
		g_string_append_printf(text, "%s: [\n", (const char *)section ?: "routes");
		attempt->line_count++;
		FOR_EACH(row, (struct row **)((GPtrArray *)rows)->pdata, ((GPtrArray *)rows)->len) {
			const struct row *alike =
				section ? NULL : g_hash_table_lookup(parsed, *row);

			(*row)->line = alike ? alike->line : ++attempt->line_count;
			if (alike)
				continue;
			if (!section)
				g_hash_table_add(parsed, *row);
			record_print(g_string_append_c(text, ' '), &(*row)->record);
			g_string_append(text, ",\n");
		}
		g_string_append(text, " ]\n");
		attempt->line_count++;
	}
	return g_string_free_to_bytes(text);
}

/* Each route has a line of its own after the text's last, for the errors that only it has. */
static uint32_t own_line(const struct attempt *attempt, size_t index)
{
	return attempt->line_count + 1 + index;
}

/* Replaces the routes that were parsed by all the routes that they stand for. */
static void add_routes(struct attempt *attempt)
{
	size_t count;
	const struct route_item *parsed = transaction_routes(&attempt->transaction, &count);

	FOR_EACH(route, parsed, count)
		attempt->route_of_line[MIN(route->place.line, attempt->line_count)] = *route;
	attempt->transaction.routes.size = 0;
	buffer_reserve(&attempt->transaction.routes, attempt->rows->len * sizeof(*parsed));
	for (size_t i = 0; i < attempt->rows->len; i++) {
		const struct row *row = attempt->rows->pdata[i];
		struct route_item route = attempt->route_of_line[row->line];

		route.prefix = row->record.prefix;
		route.distance = row->record.distance;
		route.place = (struct place){own_line(attempt, i)};
		if (!row->record.section)
			transaction_route(&attempt->transaction, &route);
	}
	transaction_seal(&attempt->transaction);
}

/* Gives the rows their errors. If no error is that of a row, as with a limit, all rows get one. */
static void refuse_rows(struct restore *restore, const struct attempt *attempt)
{
	g_autoptr(GHashTable) errors = diag_by_line(&attempt->transaction.errors);
	g_autoptr(GList) messages = NULL;
	bool has_found = false;

	for (size_t i = 0; i < attempt->rows->len; i++) {
		struct row *row = attempt->rows->pdata[i];
		const struct item *nhg = attempt->route_of_line[row->line].nhg;
		const char *refusal = diag_at_line(errors, row->line);

		if (!refusal && nhg)
			refusal = diag_at_line(errors, nhg->place.line);
		row->refusal =
			intern(restore, refusal ?: diag_at_line(errors, own_line(attempt, i)));
		has_found |= row->refusal != NULL;
	}
	if (has_found)
		return;
	messages = g_hash_table_get_values(errors);
	FOR_EACH(row, (struct row **)attempt->rows->pdata, attempt->rows->len)
		(*row)->refusal = intern(restore, messages ? messages->data : "it cannot be read");
}

static enum commit_result try_rows(struct restore *restore, struct stored_owner *owner,
				   const GPtrArray *rows)
{
	struct attempt attempt = {.rows = rows};
	struct transaction *transaction = &attempt.transaction;
	enum commit_result result = COMMIT_REFUSED;

	transaction_init(transaction, owner->name, MODE_PUT);
	transaction->errors.keeps_all = true;

	bool is_read = config_read(transaction, text_of(&attempt), CONFIG_CHANGES);

	attempt.route_of_line = g_new0(struct route_item, attempt.line_count + 1);
	if (is_read && !transaction->errors.count) {
		add_routes(&attempt);
		result = restore->commit(restore->context, transaction);
	}
	if (transaction->errors.out_of_memory)
		result = COMMIT_FAILED;
	if (result == COMMIT_REFUSED)
		refuse_rows(restore, &attempt);
	FOR_EACH(row, (struct row **)rows->pdata, result == COMMIT_DONE ? rows->len : 0) {
		(*row)->is_restored = true;
		(*row)->refusal = NULL;
		owner->left[stage_of(*row)]--;
	}
	g_free(attempt.route_of_line);
	transaction_clear(transaction);
	diag_clear(&transaction->errors);
	return result;
}

static bool has_rows_left(const struct stored_owner *owner, enum stage last)
{
	for (enum stage stage = 0; stage <= last; stage++)
		if (owner->left[stage])
			return true;
	return false;
}

/* COMMIT_DONE means that at least one row was restored. */
static enum commit_result try_each_row(struct restore *restore, struct stored_owner *owner,
				       const GPtrArray *rows)
{
	g_autoptr(GPtrArray) one = g_ptr_array_new();
	enum commit_result best = COMMIT_REFUSED;

	g_ptr_array_set_size(one, 1);
	for (size_t i = 0; i < rows->len && best != COMMIT_FAILED; i++) {
		one->pdata[0] = rows->pdata[i];

		enum commit_result result = try_rows(restore, owner, one);

		best = result == COMMIT_REFUSED ? best : result;
	}
	return best;
}

/*
 * Commits as many of the owner's rows as the model accepts. Each round leaves out those that had an
 * error. An error that many rows share may be given for only one, so the last round tries each
 * alone.
 */
static enum commit_result restore_owner(struct restore *restore, struct stored_owner *owner,
					enum stage stage)
{
	g_autoptr(GPtrArray) rows = g_ptr_array_new();
	enum commit_result result = COMMIT_REFUSED;

	for (unsigned round = 1;
	     has_rows_left(owner, stage) && round <= MOST_ROUNDS && result == COMMIT_REFUSED;
	     round++) {
		g_ptr_array_set_size(rows, 0);
		FOR_EACH_ROW(row, owner)
			if (!row->is_restored && stage_of(row) <= stage &&
			    (round == 1 || !row->refusal))
				g_ptr_array_add(rows, row);
		if (!rows->len)
			break;
		result = (round < MOST_ROUNDS ? try_rows : try_each_row)(restore, owner, rows);
	}
	return result;
}

static bool restore_stage(struct restore *restore, enum stage stage, char **error)
{
	for (bool has_restored = true; has_restored;) {
		has_restored = false;
		FOR_EACH_OWNER(owner, restore) {
			enum commit_result result = restore_owner(restore, *owner, stage);

			if (result == COMMIT_FAILED) {
				*error = g_strdup_printf("out of memory for what the state file %s "
							 "holds; give the process more",
							 database_path(restore->database));
				return false;
			}
			has_restored |= result == COMMIT_DONE;
		}
	}
	return true;
}

bool restore_begin(struct restore *restore, char **error)
{
	if (!restore_stage(restore, STAGE_OBJECTS, error))
		return false;
	/*
	 * An object that is left may need one of the kernel's, and its routes must then wait too.
	 */
	FOR_EACH_OWNER(owner, restore)
		if (has_rows_left(*owner, STAGE_OBJECTS))
			return true;
	return restore_stage(restore, STAGE_ROUTES, error);
}

static void log_set_aside(const struct stored_owner *owner, const struct row *row)
{
	g_autoptr(GString) text = g_string_new(NULL);

	record_print(text, &row->record);
	event_log_add(EVENT_OF_STATE_FILE, owner->name, "set-aside", "%s: %.300s: %s",
		      row->record.section ?: "routes", text->str, row->refusal);
}

bool restore_finish(struct restore *restore, char **error)
{
	g_autoptr(GArray) changed = g_array_new(false, false, sizeof(struct stored));
	g_autofree char *failure = NULL;
	size_t logged = 0;

	for (enum stage stage = STAGE_OBJECTS; stage < STAGES; stage++)
		if (!restore_stage(restore, stage, error))
			return false;
	FOR_EACH_OWNER(owner, restore)
		FOR_EACH_ROW(row, *owner) {
			if (row->refusal != row->old_refusal)
				g_array_append_vals(changed,
						    (&(struct stored){row->record, (*owner)->name,
								      row->refusal}),
						    1);
			if (row->refusal && logged++ < EVENTS_KEPT_OF_KIND)
				log_set_aside(*owner, row);
		}
	if (changed->len &&
	    !database_set_refusals(restore->database, (const struct stored *)(void *)changed->data,
				   changed->len, &failure))
		event_log_add(EVENT_OF_STATE_FILE, database_path(restore->database), "failed", "%s",
			      failure);
	return true;
}
