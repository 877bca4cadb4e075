#include "report.h"

#include "cli/table.h"

static bool any_has(const json_t *rows, const char *key)
{
	for (size_t i = 0; i < json_array_size(rows); i++)
		if (cli_real(json_array_get(rows, i), key))
			return true;
	return false;
}

void report_print_table(const json_t *report)
{
	static const char *const optional[] = {"duplicates", "reordered", "reverse_loss_percent",
					       "mpps_min",   "mpps_max",  "burst_frames",
					       "buffer_us"};
	const json_t *rows = json_object_get(report, "results");
	g_autoptr(GString) columns = g_string_new(
		"frame_bytes name found mpps gbps line_percent loss_percent wrong p50_us "
		"p99_us max_us generator_limited workload pdv_us");

	FOR_EACH(key, optional, G_N_ELEMENTS(optional))
		if (any_has(rows, *key))
			g_string_append_printf(columns, " %s", *key);
	table_print(rows, columns->str);
}

static void print_list(const json_t *report, const char *list, const char *prefix)
{
	json_t *line;
	size_t i;

	json_array_foreach(json_object_get(report, list), i, line)
		fprintf(stderr, "%s%s\n", prefix, json_string_value(line));
}

void report_print_remarks(const json_t *report)
{
	fflush(stdout);
	fputs("\nThis run departed from the RFCs:\n", stderr);
	print_list(report, "departures", "  ");
	print_list(report, "notices", "srv6fwd: ");
	if (strcmp(cli_text(report, "verdict"), "passed") == 0)
		print_list(report, "criteria", "srv6fwd: passed: ");
	print_list(report, "failures", "srv6fwd: failed: ");
}

/* No value has a comma, so JSON's spelling of each is CSV's too. */
char *report_csv(const json_t *report)
{
	const json_t *rows = json_object_get(report, "results");
	GString *text = g_string_new(NULL);
	const char *key;
	json_t *value;

	for (size_t line = 0; line <= json_array_size(rows); line++) {
		json_object_foreach(json_array_get(rows, line ? line - 1 : 0), key, value) {
			g_autofree char *cell =
				json_is_null(value)
					? g_strdup("")
					: json_dumps(value,
						     JSON_ENCODE_ANY | JSON_REAL_PRECISION(9));

			g_string_append_printf(text, "%s,", line ? cell : key);
		}
		text->str[text->len - 1] = '\n';
	}
	return g_string_free(text, false);
}
