/* Random histories, as a reader in a commit's pauses, an undo and a restart see them. */
#include <glib/gstdio.h>

#include "../support/scenario.h"
#include "config/section.h"
#include "config/sections/routes.h"
#include "fib/kinds/object.h"
#include "model/model.h"
#include "model/undo.h"
#include "state_file/restore.h"
#include "unit.h"

#define TURNS 200

static unsigned seed_count(void)
{
	const char *wanted = getenv("SEEDS");

	return wanted ? (unsigned)strtoul(wanted, NULL, 10) : 8;
}

static int by_text(const void *a, const void *b)
{
	return g_ascii_strcasecmp(*(char *const *)a, *(char *const *)b);
}

/* A sorted line for each object as it was given, and with `has_routes` for each route. */
static char *contents_of(const struct model *model, bool has_routes)
{
	g_autoptr(GPtrArray) lines = g_ptr_array_new_with_free_func(g_free);
	const struct route *route;

	FOR_EACH(section, sections, SECTION_COUNT)
		FOR_EACH_OBJECT(object, model, (*section)->kind) {
			struct printer p = {g_string_new(object->owner->name), false, true,
					    .as_given = true};

			(*section)->write(&p, model, object);
			if (object->kind == KIND_PORT || object->kind == KIND_POLICY ||
			    object->kind == KIND_SID)
				assert_non_null(compiled_of(object));
			g_ptr_array_add(lines, g_string_free(p.text, false));
		}
	FOR_EACH(name, scenario_owners, has_routes ? G_N_ELEMENTS(scenario_owners) : 0) {
		const struct owner *owner = store_find_owner(model, *name);

		for (route = owner ? TAILQ_FIRST(&owner->routes) : NULL; route;
		     route = TAILQ_NEXT(route, owned)) {
			struct printer p = {g_string_new(*name), false, true};

			write_route(&p, model, route);
			g_ptr_array_add(lines, g_string_free(p.text, false));
		}
	}
	g_ptr_array_sort(lines, by_text);
	g_ptr_array_add(lines, NULL);

	g_autofree char *text = g_strjoinv("\n", (char **)lines->pdata);

	/* A VRF is spelt as its first user spelt it. */
	return g_ascii_strdown(text, -1);
}

static bool commit(struct state *node, const struct scenario_step *step,
		   struct commit_options options)
{
	struct transaction transaction;

	transaction_init(&transaction, step->owner, step->mode);
	transaction.is_temporary = step->form == CONFIG_ROUTES;

	bool is_done = config_read(&transaction, g_bytes_new(step->text, strlen(step->text)),
				   step->form) &&
		       (step->form != CONFIG_FILE || model_check(&transaction)) &&
		       state_commit(node, &transaction, &options) == COMMIT_DONE;

	transaction_clear(&transaction);
	diag_clear(&transaction.errors);
	fib_reclaim(node->fib);
	return is_done;
}

struct pauses {
	struct yield_hook yield;
	struct model *model;
	char *seen[2]; /* the contents before the commit, and the first that differed */
	unsigned count;
	bool is_reading;
};

static void read_in_pause(void *context)
{
	struct pauses *pauses = context;

	/* Writing an object yields too. */
	if (!pauses->model->is_committing || pauses->is_reading)
		return;
	pauses->is_reading = true;
	model_swap_staged(pauses->model);

	g_autofree char *now = contents_of(pauses->model, false);

	model_swap_staged(pauses->model);
	if (!pauses->seen[1] && strcmp(now, pauses->seen[0]) != 0)
		pauses->seen[1] = g_strdup(now);
	assert_string_equal(now, pauses->seen[1] ?: pauses->seen[0]);
	pauses->yield.steps = YIELD_STEPS - 1;
	pauses->count++;
	pauses->is_reading = false;
}

TEST(a_pause_sees_the_old_objects_and_then_the_new_ones)
{
	struct pauses pauses = {{read_in_pause, &pauses}};

	for (unsigned seed = 1; seed <= seed_count() / 4; seed++) {
		struct choices c = {.state = seed};
		struct state node = state_of(scenario_empty_file, true);

		pauses.model = node.model;
		node.model->yield = node.fib->yield = &pauses.yield;
		for (unsigned turn = 0; turn < TURNS; turn++) {
			struct scenario_step step = scenario_step(&c);

			pauses.seen[0] = contents_of(node.model, false);
			pauses.yield.steps = YIELD_STEPS - 1;
			commit(&node, &step, (struct commit_options){.dry_run = turn % 8 == 0});

			g_autofree char *after = contents_of(node.model, false);

			assert_string_equal(after, pauses.seen[1] ?: pauses.seen[0]);
			g_clear_pointer(&pauses.seen[0], g_free);
			g_clear_pointer(&pauses.seen[1], g_free);
			g_free(step.text);
		}
		state_clear(&node);
	}
	assert_true(pauses.count > 1000);
}

static bool reserve(void *undo, const struct commit *staged)
{
	undo_reserve(undo, staged);
	return true;
}

static bool has_no_conflict(void *undo, const struct commit *staged)
{
	return g_ascii_strcasecmp(staged->owner->name, ((struct undo *)undo)->transaction.owner) !=
		       0 &&
	       !undo_find_conflict(undo, staged);
}

/* Other owners first try some changes. If none of those is made, the undo must be exact. */
static void assert_undoes(struct state *node, struct undo *undo, struct choices *c, unsigned others,
			  const char *before)
{
	bool has_others = false;

	while (others--) {
		struct scenario_step step = scenario_step(c);

		has_others |= commit(node, &step,
				     (struct commit_options){.before_publish = has_no_conflict,
							     .context = undo});
		g_free(step.text);
	}

	assert_int_equal(state_commit(node, &undo->transaction, &(struct commit_options){0}),
			 COMMIT_DONE);

	g_autofree char *after = contents_of(node->model, true);

	if (!has_others)
		assert_string_equal(after, before);
}

TEST(an_undo_brings_back_what_was)
{
	unsigned undone = 0;

	for (unsigned seed = 1; seed <= seed_count(); seed++) {
		struct choices c = {.state = seed};
		struct state node = state_of(scenario_empty_file, true);

		for (unsigned turn = 0; turn < TURNS; turn++) {
			struct scenario_step step = scenario_step(&c);
			g_autofree char *before = contents_of(node.model, true);
			struct undo undo;

			undo_init(&undo, node.model, step.owner);
			if (commit(&node, &step,
				   (struct commit_options){.before_publish = reserve,
							   .context = &undo}) &&
			    turn % 2) {
				assert_undoes(&node, &undo, &c, turn % 4 == 1 ? 0 : 4, before);
				undone++;
			}
			undo_clear(&undo);
			g_free(step.text);
		}
		state_clear(&node);
	}
	assert_true(undone > 100);
}

static bool store(void *database, const struct commit *staged)
{
	struct records records = {0};
	char *error = NULL;

	assert_true(records_of_commit(&records, staged));
	if (!database_write(database, &records, NULL, &error))
		fail_msg("%s", error);
	records_clear(&records);
	return true;
}

static enum commit_result commit_stored(void *node, struct transaction *transaction)
{
	return state_commit(node, transaction, &(struct commit_options){0});
}

static struct database *restart(struct state *node, const char *file, const char *path)
{
	char *error = NULL;
	struct database *database = database_open(path, &error);
	struct restore *restore =
		database ? restore_new(database, commit_stored, node, &error) : NULL;

	*node = state_of(file, true);
	if (!restore || !restore_begin(restore, &error) || !restore_finish(restore, &error))
		fail_msg("%s", error);
	restore_free(restore);
	return database;
}

TEST(a_restart_brings_back_all_that_was_applied)
{
	g_autofree char *directory = g_dir_make_tmp(NULL, NULL),
			*path = g_build_filename(directory, "state", NULL);

	for (unsigned seed = 1; seed <= seed_count(); seed++) {
		struct choices c = {.state = seed};
		g_autoptr(GString) file = g_string_new(scenario_empty_file);
		struct state node;
		struct database *database = restart(&node, file->str, path);

		for (unsigned turn = 1; turn <= TURNS; turn++) {
			struct scenario_step step = scenario_step(&c);
			g_autofree char *text = step.text;

			if (step.form == CONFIG_CHANGES)
				commit(&node, &step,
				       (struct commit_options){.before_publish = store,
							       .context = database});
			else if (step.form == CONFIG_FILE &&
				 commit(&node, &step, (struct commit_options){0}))
				g_string_assign(file, text);
			if (turn % 10)
				continue;

			g_autofree char *before = contents_of(node.model, true);

			database_close(database);
			state_clear(&node);
			database = restart(&node, file->str, path);

			g_autofree char *after = contents_of(node.model, true);

			assert_string_equal(after, before);
		}
		database_close(database);
		state_clear(&node);
		assert_int_equal(g_remove(path), 0);
	}
	assert_int_equal(g_rmdir(directory), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_pause_sees_the_old_objects_and_then_the_new_ones),
		cmocka_unit_test(an_undo_brings_back_what_was),
		cmocka_unit_test(a_restart_brings_back_all_that_was_applied)};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
