#include "cases.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#include "files.h"
#include "replay.h"
#include "traffic/offline.h"

#define CONFIG_FILE_NAME "config.yaml"

/* `seen` has the directories that have been entered, since links may lead round in a circle. */
// NOLINTNEXTLINE(misc-no-recursion): as deep as the tree
static void find_under(const char *directory, GHashTable *seen, GPtrArray *cases, char **error)
{
	char *real = realpath(directory, NULL);

	if (!real || !g_hash_table_add(seen, real))
		return;

	g_autoptr(GPtrArray) names = list_directory(directory, error);

	if (names && g_ptr_array_find_with_equal_func(names, CONFIG_FILE_NAME, g_str_equal, NULL))
		g_ptr_array_add(cases, g_strdup(directory));
	for (size_t i = 0; names && i < names->len; i++) {
		g_autofree char *path = g_build_filename(directory, names->pdata[i], NULL);

		if (g_file_test(path, G_FILE_TEST_IS_DIR))
			find_under(path, seen, cases, error);
	}
}

void cases_find(const char *root, GPtrArray *cases, char **error)
{
	g_autoptr(GHashTable) seen = g_hash_table_new_full(g_str_hash, g_str_equal, free, NULL);
	unsigned before = cases->len;

	if (!g_file_test(root, G_FILE_TEST_IS_DIR))
		*error = g_strdup_printf("%s: there is no such directory", root);
	else
		find_under(root, seen, cases, error);
	if (cases->len == before && !*error)
		*error = g_strdup_printf(
			"%s has no case; a case is a directory with a " CONFIG_FILE_NAME, root);
}

/* Each file under in/ is named for its port, unless the options map its interfaces to ports. */
static char **find_inputs(const char *directory, const struct model *model,
			  const struct replay_options *options, char **error)
{
	g_autofree char *in = g_build_filename(directory, "in", NULL);
	g_autoptr(GPtrArray) names = list_directory(in, error);
	g_autoptr(GStrvBuilder) specs = g_strv_builder_new();
	bool has_any = false;

	for (size_t i = 0; names && i < names->len && !*error; i++) {
		const char *name = names->pdata[i];
		g_autofree char *port = port_of_file(name);
		bool is_mapped =
			port && options->interfaces && !store_named(model, KIND_PORT, port);
		g_autofree char *spec =
			g_strconcat(port && !is_mapped ? port : "", "=", in, "/", name, NULL);

		if (port)
			g_strv_builder_add(specs, spec);
		else if (*name != '.')
			*error = g_strdup_printf(
				"%s/%s is not named like a capture; call it PORT.pcap", in, name);
		has_any |= port != NULL;
	}
	if (!has_any && !*error)
		*error = g_strdup_printf("%s has no capture; add PORT.pcap", in);
	return g_strv_builder_end(specs);
}

/* Removes what a replay writes, but for the files that `kept` has too. That may be NULL. */
static void remove_output(const char *directory, GPtrArray *kept, char **error)
{
	g_autoptr(GPtrArray) names = list_directory(directory, error);

	for (size_t i = 0; names && i < names->len; i++) {
		const char *name = names->pdata[i];
		g_autofree char *port = port_of_file(name),
				*path = g_build_filename(directory, name, NULL);

		if ((port || strcmp(name, OUTCOMES_FILE) == 0) &&
		    !(kept && g_ptr_array_find_with_equal_func(kept, name, g_str_equal, NULL)) &&
		    unlink(path) != 0 && !*error)
			*error = g_strdup_printf("cannot remove %s: %s", path, g_strerror(errno));
	}
}

/* Each file is replaced whole, and the old ones go only once all the new ones are there. */
static void renew(const char *scratch, const char *expected, char **error)
{
	g_autoptr(GPtrArray) names = list_directory(scratch, error);
	g_autoptr(GError) failure = NULL;

	if (mkdir(expected, 0777) != 0 && errno != EEXIST)
		*error = g_strdup_printf("cannot create %s: %s", expected, g_strerror(errno));
	for (size_t i = 0; names && i < names->len && !*error; i++) {
		g_autofree char *from = g_build_filename(scratch, names->pdata[i], NULL),
				*to = g_build_filename(expected, names->pdata[i], NULL);
		g_autoptr(GMappedFile) file = g_mapped_file_new(from, false, &failure);

		if (!file || !g_file_set_contents_full(to, g_mapped_file_get_contents(file) ?: "",
						       (gssize)g_mapped_file_get_length(file),
						       G_FILE_SET_CONTENTS_CONSISTENT |
							       G_FILE_SET_CONTENTS_ONLY_EXISTING,
						       0666, &failure))
			*error = g_strdup(failure->message);
	}
	if (!*error)
		remove_output(expected, names, error);
}

/* Adds the lists of the replay to `result`. Returns the status, unless `error` is set. */
static const char *replay_case(const struct case_runner *runner, const char *directory,
			       const struct replay_options *options, json_t *result, char **error)
{
	g_autofree char *config = g_build_filename(directory, CONFIG_FILE_NAME, NULL),
			*expected = g_build_filename(directory, "expected", NULL),
			*outcomes = g_build_filename(expected, OUTCOMES_FILE, NULL);
	json_t *notices = json_object_get(result, "notices"),
	       *differences = json_object_get(result, "differences");
	bool has_expected = g_file_test(expected, G_FILE_TEST_IS_DIR);
	struct state state;
	g_auto(GStrv) inputs = offline_load(&state, config, NULL, 1, error)
				       ? find_inputs(directory, state.model, options, error)
				       : NULL;

	if (!*error && !has_expected && !runner->updates)
		*error = g_strdup_printf("there is no %s; --update writes it", expected);
	if (*error) {
		state_clear(&state);
		return NULL;
	}

	json_auto_t *soft_errors = cli_lines(state.soft_errors),
		    *warnings = cli_lines(state.warnings);
	json_auto_t *report = replay_run(
		&(struct replay_plan){inputs, runner->scratch, has_expected ? expected : NULL,
				      options, runner->coverage, runner->pool},
		&state, error);

	json_array_extend(notices, soft_errors);
	json_array_extend(notices, warnings);
	json_array_extend(notices, json_object_get(report, "notices"));
	json_array_extend(differences, json_object_get(report, "differences"));
	/*
	 * With --update, an error in the comparison means a damaged expected file, which is renewed
	 * too.
	 */
	if (runner->updates && *error && json_object_get(report, "differences")) {
		json_array_append_new(differences, cli_string(*error));
		g_clear_pointer(error, g_free);
	}
	if (*error || !runner->updates ||
	    (!json_array_size(differences) && g_file_test(outcomes, G_FILE_TEST_EXISTS)))
		return json_array_size(differences) ? "failed" : "passed";
	renew(runner->scratch, expected, error);
	return "updated";
}

json_t *case_run(const struct case_runner *runner, const char *directory)
{
	int64_t start = g_get_monotonic_time();
	struct replay_options options = REPLAY_OPTIONS_DEFAULT;
	json_t *result = json_pack("{s:o, s:n, s:[], s:[]}", "name", cli_string(directory),
				   "status", "differences", "notices");
	g_autofree char *path = g_build_filename(directory, "options.yaml", NULL),
			*error = options_load(&options, path);
	const char *status =
		error ? NULL : replay_case(runner, directory, &options, result, &error);

	remove_output(runner->scratch, NULL, &error);
	options_clear(&options);
	json_object_update_new(
		result, json_pack("{s:s, s:o, s:f}", "status", error ? "error" : status, "error",
				  error ? cli_string(error) : json_null(), "seconds",
				  (double)(g_get_monotonic_time() - start) / G_USEC_PER_SEC));
	return result;
}
