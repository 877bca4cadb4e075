#include "table.h"

#include "terminal.h"

// NOLINTNEXTLINE(misc-no-recursion): rows are two levels deep
static void append_value(GString *text, json_t *value)
{
	const char *key;
	json_t *item;
	size_t i;

	if (json_is_string(value)) {
		g_string_append(text, json_string_value(value));
	} else if (json_is_integer(value)) {
		g_string_append_printf(text, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
	} else if (json_is_real(value)) {
		g_string_append_printf(text, "%.*f", cli_decimals(json_real_value(value), 2),
				       json_real_value(value));
	} else if (json_is_boolean(value)) {
		g_string_append(text, json_is_true(value) ? "yes" : "no");
	} else if (json_array_size(value)) {
		json_array_foreach(value, i, item)
			append_value(g_string_append(text, i ? ", " : ""), item);
	} else if (json_is_object(value)) {
		json_object_foreach(value, key, item) {
			if (json_is_number(item))
				g_string_append_printf(text, " (%s ", key);
			append_value(text, item);
			g_string_append(text, json_is_number(item) ? ")" : "");
		}
	} else {
		g_string_append_c(text, '-');
	}
}

/* Row 0 is the heading. */
static void set_cell(GString *cell, const json_t *rows, size_t row, const char *key)
{
	g_string_truncate(cell, 0);
	if (row)
		append_value(cell, json_object_get(json_array_get(rows, row - 1), key));
	else
		g_strdelimit(g_string_ascii_up(g_string_append(cell, key))->str, "_", ' ');
	terminal_escape(cell);
}

GPtrArray *table_lines(const json_t *rows, const char *columns)
{
	GPtrArray *lines = g_ptr_array_new_with_free_func(g_free);
	g_auto(GStrv) keys = g_strsplit(columns, " ", 0);
	size_t count = g_strv_length(keys);
	g_autofree int *widths = g_new0(int, count);
	g_autofree bool *is_number = g_new0(bool, count);
	g_autoptr(GString) cell = g_string_new(NULL), line = g_string_new(NULL);

	for (size_t row = 0; row <= json_array_size(rows); row++)
		for (size_t i = 0; i < count; i++) {
			set_cell(cell, rows, row, keys[i]);
			widths[i] = MAX(widths[i], (int)g_utf8_strlen(cell->str, -1));
			is_number[i] |=
				json_is_number(json_object_get(json_array_get(rows, row), keys[i]));
		}
	for (size_t row = 0; row <= json_array_size(rows); row++) {
		g_string_truncate(line, 0);
		for (size_t i = 0; i < count; i++) {
			set_cell(cell, rows, row, keys[i]);

			int width = widths[i] + (int)(cell->len - g_utf8_strlen(cell->str, -1));

			g_string_append_printf(line, "%*s  ", is_number[i] ? width : -width,
					       cell->str);
		}
		g_ptr_array_add(lines, g_strdup(g_strchomp(line->str)));
	}
	return lines;
}

void table_print(const json_t *rows, const char *columns)
{
	g_autoptr(GPtrArray) lines = table_lines(rows, columns);

	for (unsigned i = 0; i < lines->len; i++)
		puts(lines->pdata[i]);
}

/* Prints the rows that have counted packets, or nothing if there are none. */
static void print_busy(const json_t *rows, const char *columns)
{
	json_auto_t *busy = json_array();
	json_t *row;
	size_t i;

	json_array_foreach(rows, i, row)
		if (cli_number(row, "packets"))
			json_array_append(busy, row);
	if (!json_array_size(busy))
		return;
	putchar('\n');
	table_print(busy, columns);
}

void table_print_stats(const json_t *stats)
{
	json_auto_t *drops = json_array();
	json_int_t dropped = 0;
	const char *reason;
	json_t *count;

	json_object_foreach(json_object_get(stats, "drops"), reason, count) {
		json_array_append_new(drops,
				      json_pack("{s:s, s:O}", "drop", reason, "packets", count));
		dropped += json_integer_value(count);
	}
	printf("%lld received, %lld sent, %lld dropped, %lld originated, %lld consumed in %.2f "
	       "s\n\n",
	       cli_number(stats, "rx"), cli_number(stats, "tx"), dropped,
	       cli_number(stats, "originated"), cli_number(stats, "consumed"),
	       json_number_value(json_object_get(stats, "seconds")));
	table_print(json_object_get(stats, "ports"), "name rx tx");
	print_busy(json_object_get(stats, "sids"), "sid packets bytes");
	print_busy(json_object_get(stats, "policies"), "name packets bytes");
	print_busy(json_object_get(stats, "filters"), "name rule packets bytes policed");
	print_busy(drops, "drop packets");
}

void table_print_changes(FILE *out, const json_t *report, const char *done)
{
	json_t *lines = json_object_get(report, "changes"), *line;
	json_int_t total = cli_number(report, "added") + cli_number(report, "removed") +
			   cli_number(report, "changed");
	size_t i;

	json_array_foreach(lines, i, line)
		fprintf(out, "%s\n", json_string_value(line));
	if (total > (json_int_t)json_array_size(lines))
		fprintf(out, "and %lld more\n", total - (json_int_t)json_array_size(lines));
	if (cli_number(report, "route_changes_undone"))
		fprintf(out, "- %lld changes made with \"srv6fwd route\"\n",
			cli_number(report, "route_changes_undone"));
	if (cli_text(report, "warnings"))
		fprintf(out, "%s\n", cli_text(report, "warnings"));
	fprintf(out, "%s: %lld added, %lld removed, %lld changed\n",
		json_is_true(json_object_get(report, "applied")) ? done : "dry run",
		cli_number(report, "added"), cli_number(report, "removed"),
		cli_number(report, "changed"));
	if (json_object_get(report, "confirm_seconds"))
		fprintf(out, "it is undone in %g s, unless you run \"srv6fwd confirm\"\n",
			json_number_value(json_object_get(report, "confirm_seconds")));
}
