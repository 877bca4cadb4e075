#include "printer.h"

/* Whether text needs no quotes, because no YAML reader would take it for another type. */
static bool is_plain(const char *text)
{
	static const char *const words[] = {"null", "true", "false", "yes", "no",
					    "on",   "off",  "y",     "n"};

	for (const char *at = text; *at; at++)
		if (!g_ascii_isalnum(*at) && !strchr("._-", *at))
			return false;
	for (size_t i = 0; strlen(text) <= 5 && i < G_N_ELEMENTS(words); i++)
		if (g_ascii_strcasecmp(text, words[i]) == 0)
			return false;
	return g_ascii_isalpha(*text);
}

/* Appends text in quotes, with escapes for all that an editor or a terminal might change. */
static void quote(GString *out, const char *text)
{
	g_string_append_c(out, '"');
	for (; *text; text = g_utf8_next_char(text)) {
		gunichar wide = g_utf8_get_char(text);

		if (wide == '"' || wide == '\\')
			g_string_append_c(out, '\\');
		if (wide >= ' ' && wide < 0x7f)
			g_string_append_c(out, (char)wide);
		else if (wide <= 0xffff)
			g_string_append_printf(out, "\\u%04x", wide);
		else
			g_string_append_unichar(out, wide);
	}
	g_string_append_c(out, '"');
}

static GString *start(struct printer *p, const char *key)
{
	if (p->needs_comma)
		g_string_append(p->text, ", ");
	if (key && p->json)
		quote(p->text, key);
	else if (key)
		g_string_append(p->text, key);
	if (key)
		g_string_append(p->text, ": ");
	p->needs_comma = true;
	return p->text;
}

void put_open(struct printer *p, const char *key, char bracket)
{
	g_string_append_c(start(p, key), bracket);
	p->needs_comma = false;
}

void put_close(struct printer *p, char bracket)
{
	g_string_append_c(p->text, bracket);
	p->needs_comma = true;
}

void put_number(struct printer *p, const char *key, uint32_t number)
{
	g_string_append_printf(start(p, key), "%u", number);
}

void put_thousandths(struct printer *p, const char *key, uint32_t number)
{
	g_string_append_printf(start(p, key), "%.10g", number / 1e3);
}

void put_flag(struct printer *p, const char *key, bool flag)
{
	g_string_append(start(p, key), flag ? "true" : "false");
}

void put_null(struct printer *p, const char *key)
{
	g_string_append(start(p, key), "null");
}

void put_text(struct printer *p, const char *key, const char *text)
{
	if (text && !p->json && is_plain(text))
		g_string_append(start(p, key), text);
	else if (text)
		quote(start(p, key), text);
}

void put_spec_text(struct printer *p, const char *key, const struct spec_text *text)
{
	put_text(p, key, spec_text(text));
}

void put_dscps(struct printer *p, const char *key, uint64_t dscps)
{
	bool is_list = __builtin_popcountll(dscps) > 1;

	if (is_list)
		put_open(p, key, '[');
	for (; dscps; dscps &= dscps - 1)
		put_number(p, is_list ? NULL : key, __builtin_ctzll(dscps));
	if (is_list)
		put_close(p, ']');
}
