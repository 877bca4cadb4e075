#include "junit.h"

#include "cli/terminal.h"

/* XML 1.0 has no way to write most control characters, or U+FFFE and U+FFFF. */
static void append_text(GString *xml, const char *text)
{
	g_autoptr(GString) printable = g_string_new(text);

	terminal_escape(printable);
	g_string_replace(printable, "\xef\xbf\xbe", "\\ufffe", 0);
	g_string_replace(printable, "\xef\xbf\xbf", "\\uffff", 0);

	g_autofree char *escaped = g_markup_escape_text(printable->str, -1);

	g_string_append(xml, escaped);
}

/* Writes lines as one element. With `has_message`, the first line is also its message attribute. */
static void append_element(GString *xml, const char *name, const json_t *lines, bool has_message)
{
	json_t *line;
	size_t i;

	if (!json_array_size(lines))
		return;
	g_string_append_printf(xml, "      <%s%s", name, has_message ? " message=\"" : "");
	if (has_message)
		append_text(xml, json_string_value(json_array_get(lines, 0)));
	g_string_append(xml, has_message ? "\">" : ">");
	json_array_foreach(lines, i, line)
		append_text(g_string_append(xml, i ? "\n" : ""), json_string_value(line));
	g_string_append_printf(xml, "</%s>\n", name);
}

char *junit_of(const json_t *report)
{
	GString *xml = g_string_new("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
	const json_t *cases = json_object_get(report, "cases");
	g_autofree char *counts = g_strdup_printf(
		"name=\"srv6fwd\" tests=\"%zu\" failures=\"%lld\" errors=\"%lld\" time=\"%.3f\"",
		json_array_size(cases), cli_number(report, "failed"), cli_number(report, "errors"),
		json_number_value(json_object_get(report, "seconds")));
	json_t *result;
	size_t i;

	g_string_append_printf(xml, "<testsuites %s>\n  <testsuite %s>\n", counts, counts);
	json_array_foreach(cases, i, result) {
		json_auto_t *errors = cli_lines(cli_text(result, "error"));

		append_text(g_string_append(xml, "    <testcase classname=\"srv6fwd\" name=\""),
			    cli_text(result, "name"));
		g_string_append_printf(xml, "\" time=\"%.3f\">\n",
				       json_number_value(json_object_get(result, "seconds")));
		append_element(xml, "error", errors, /*has_message=*/true);
		if (strcmp(cli_text(result, "status"), "failed") == 0)
			append_element(xml, "failure", json_object_get(result, "differences"),
				       /*has_message=*/true);
		append_element(xml, "system-out", json_object_get(result, "notices"),
			       /*has_message=*/false);
		g_string_append(xml, "    </testcase>\n");
	}
	return g_string_free(g_string_append(xml, "  </testsuite>\n</testsuites>\n"), false);
}
