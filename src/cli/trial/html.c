#include "html.h"

void html_text(GString *html, const char *text)
{
	/* Device strings and file names are bytes, and need not be UTF-8. */
	g_autofree char *valid = g_utf8_make_valid(text, -1);
	g_autofree char *escaped = g_markup_escape_text(valid, -1);

	g_string_append(html, escaped);
}

void html_element(GString *html, const char *tag, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);

	g_autofree char *text = g_strdup_vprintf(format, arguments);

	va_end(arguments);
	g_string_append_printf(html, "<%s>", tag);
	html_text(html, text);
	g_string_append_printf(html, "</%.*s>\n", (int)strcspn(tag, " "), tag);
}

void html_cell(GString *html, const json_t *value, int decimals)
{
	double number = json_number_value(value);

	if (json_is_number(value))
		html_element(html, "td", "%.*f", cli_decimals(number, decimals), number);
	else if (json_is_boolean(value))
		html_element(html, "td", "%s", json_is_true(value) ? "yes" : "no");
	else
		html_element(html, "td", "%s", json_string_value(value) ?: "\u2013");
}

void html_list(GString *html, const json_t *lines)
{
	json_t *line;
	size_t i;

	if (!json_array_size(lines))
		return;
	g_string_append(html, "<ul>");
	json_array_foreach(lines, i, line)
		html_element(html, "li", "%s", json_string_value(line));
	g_string_append(html, "</ul>\n");
}
