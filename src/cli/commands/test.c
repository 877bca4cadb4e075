/* `srv6fwd test` runs a tree of regression cases. */
#include <unistd.h>

#include "cli/commands.h"
#include "cli/regression/cases.h"
#include "cli/regression/junit.h"
#include "runtime/dpdk/eal.h"
#include "traffic/offline.h"

#define SHOWN_UNTOUCHED 50 /* the most listed of each kind, for one configuration */

static void print_indented(const json_t *lines, const char *prefix, size_t most)
{
	for (size_t i = 0; i < MIN(json_array_size(lines), most); i++)
		printf("    %s%s\n", prefix, json_string_value(json_array_get(lines, i)));
	if (json_array_size(lines) > most)
		printf("    and %zu more, which --json lists\n", json_array_size(lines) - most);
}

/*
 * Prints a case's result. For one that passes, it prints only notices that have not been shown yet.
 */
static void print_case(const json_t *result, GHashTable *told)
{
	json_auto_t *errors = cli_lines(cli_text(result, "error")), *notices = json_array();
	g_autofree char *status = g_ascii_strup(cli_text(result, "status"), -1);
	json_t *notice;
	size_t i;

	json_array_foreach(json_object_get(result, "notices"), i, notice)
		if (g_hash_table_add(told, (void *)json_string_value(notice)) ||
		    strcmp(status, "PASSED") != 0)
			json_array_append(notices, notice);
	if (strcmp(status, "PASSED") == 0 && !json_array_size(notices))
		return;
	cli_progress(NULL);
	printf("%s %s\n", status, cli_text(result, "name"));
	print_indented(errors, "", SIZE_MAX);
	print_indented(json_object_get(result, "differences"), "", SIZE_MAX);
	print_indented(notices, "note: ", SIZE_MAX);
}

static void print_coverage(const json_t *configs)
{
	json_t *config;
	size_t i;

	json_array_foreach(configs, i, config) {
		printf("coverage of %s, by %lld %s\n", cli_text(config, "config"),
		       cli_number(config, "cases"),
		       cli_number(config, "cases") == 1 ? "case" : "cases");
		FOR_EACH(kind, coverage_kinds, COVERAGE_KINDS) {
			const json_t *counts = json_object_get(config, *kind),
				     *untouched = json_object_get(counts, "untouched");
			json_int_t total = cli_number(counts, "total");

			if (total)
				printf("  %s: %lld of %lld touched\n", *kind,
				       total - (json_int_t)json_array_size(untouched), total);
			print_indented(untouched, "untouched: ", SHOWN_UNTOUCHED);
		}
	}
}

static json_t *run_cases(const struct case_runner *runner, const GPtrArray *cases, bool is_quiet)
{
	json_t *results = json_array(),
	       *report = json_pack("{s:i, s:i, s:i, s:i, s:o}", "passed", 0, "failed", 0, "errors",
				   0, "updated", 0, "cases", results);
	g_autoptr(GHashTable) told = g_hash_table_new(g_str_hash, g_str_equal);
	int64_t start = g_get_monotonic_time();

	for (size_t i = 0; i < cases->len && !cli_interrupted; i++) {
		cli_progress("case %zu of %u", i + 1, cases->len);

		json_t *result = case_run(runner, cases->pdata[i]);
		const char *count =
			cli_text(result, "error") ? "errors" : cli_text(result, "status");

		json_object_set_new(report, count, json_integer(cli_number(report, count) + 1));
		json_array_append_new(results, result);
		if (!is_quiet)
			print_case(result, told);
	}
	cli_progress(NULL);
	json_object_set_new(report, "seconds",
			    json_real((double)(g_get_monotonic_time() - start) / G_USEC_PER_SEC));
	if (runner->coverage)
		json_object_set_new(report, "coverage", coverage_report(runner->coverage));
	return report;
}

static int run(struct case_runner *runner, const GPtrArray *cases, const char *junit, bool json,
	       bool verbose)
{
	g_autoptr(GError) failure = NULL;
	g_autofree char *scratch = g_dir_make_tmp("srv6fwd-XXXXXX", &failure);
	char *error = NULL;

	if (!scratch)
		return cli_fail("%s", failure->message);
	runner->scratch = scratch;
	runner->pool = offline_start_dpdk(NULL, verbose, &error);
	cli_catch_signals();

	json_auto_t *report = runner->pool ? run_cases(runner, cases, json) : NULL;

	eal_stop();
	rmdir(scratch);
	if (!report || cli_interrupted)
		return cli_fail_with(error ?: g_strdup("interrupted"));
	if (junit)
		cli_save(junit, junit_of(report), &error);
	if (json) {
		cli_print_json(json_incref(report));
	} else {
		print_coverage(json_object_get(report, "coverage"));
		printf("%lld passed, %lld failed, %lld could not run, %lld updated\n",
		       cli_number(report, "passed"), cli_number(report, "failed"),
		       cli_number(report, "errors"), cli_number(report, "updated"));
	}
	if (error)
		return cli_fail_with(error);
	return cli_number(report, "failed") || cli_number(report, "errors") ? EXIT_ERROR
									    : EXIT_DONE;
}

int cmd_test(int argc, char **argv)
{
	gboolean json = false, verbose = false, update = false, coverage = false;
	g_autofree char *junit = NULL;
	const GOptionEntry options[] = {
		OPTION_FLAG("update", &update,
			    "Write each case's expected/ from what it gives now"),
		OPTION_TEXT("junit", 0, &junit, "Also write the results there, as JUnit XML",
			    "FILE"),
		OPTION_FLAG("coverage", &coverage,
			    "List the SIDs, routes, policies and rules that no frame touched"),
		OPTION_JSON(&json),
		OPTION_VERBOSE(&verbose),
		{NULL}};

	cli_parse(&argc, &argv, "DIR...", options, 1, G_MAXINT);

	g_autoptr(GPtrArray) cases = g_ptr_array_new_with_free_func(g_free);
	char *error = NULL;

	cli_check_writable(junit, &error);
	for (int i = 0; i < argc && !error; i++)
		cases_find(argv[i], cases, &error);
	if (error)
		return cli_fail_with(error);

	struct case_runner runner = {.coverage = coverage ? coverage_new() : NULL,
				     .updates = update};
	int status = run(&runner, cases, junit, json, verbose);

	g_clear_pointer(&runner.coverage, coverage_free);
	return status;
}
