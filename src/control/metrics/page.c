#include "page.h"

#include <inttypes.h>
#include <stdio.h>

#define PIECE 65536

void page_family(struct page *page, const char *name, const char *help)
{
	page->name = name;
	g_string_append_printf(page->text, "# HELP srv6fwd_%s %s\n# TYPE srv6fwd_%s %s\n", name,
			       help, name, g_str_has_suffix(name, "_total") ? "counter" : "gauge");
}

void page_flush(struct page *page)
{
	evbuffer_add(page->out, page->text->str, page->text->len);
	g_string_truncate(page->text, 0);
}

static void append_label(GString *text, char before, const char *label, const char *value)
{
	g_string_append_printf(text, "%c%s=\"", before, label);
	for (; *value; value++) {
		if (*value == '"' || *value == '\\')
			g_string_append_c(text, '\\');
		g_string_append_c(text, *value);
	}
	g_string_append_c(text, '"');
}

static GString *begin(struct page *page, const char *label, const char *value, const char *part,
		      const char *which)
{
	if (page->text->len > PIECE)
		page_flush(page);
	yield_step(page->yield);
	g_string_append_printf(page->text, "srv6fwd_%s", page->name);
	if (!label)
		return page->text;
	append_label(page->text, '{', label, value);
	if (part)
		append_label(page->text, ',', part, which);
	return g_string_append_c(page->text, '}');
}

void page_sample(struct page *page, const char *label, const char *value, uint64_t number)
{
	page_sample_named(page, label, value, NULL, NULL, number);
}

void page_sample_named(struct page *page, const char *label, const char *value, const char *part,
		       const char *which, uint64_t number)
{
	g_string_append_printf(begin(page, label, value, part, which), " %" PRIu64 "\n", number);
}

void page_sample_of(struct page *page, const char *label, const char *value, const char *part,
		    size_t which, double number)
{
	char text[sizeof("18446744073709551615")];

	snprintf(text, sizeof(text), "%zu", which);
	g_string_append_printf(begin(page, label, value, part, text), " %.15g\n", number);
}

void page_single(struct page *page, const char *name, const char *help, uint64_t number)
{
	page_family(page, name, help);
	page_sample(page, NULL, NULL, number);
}
