#include "page.h"

#include <inttypes.h>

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

static GString *begin(struct page *page, const char *label, const char *value, const char *part,
		      size_t which)
{
	if (page->text->len > PIECE)
		page_flush(page);
	yield_step(page->yield);
	g_string_append_printf(page->text, "srv6fwd_%s", page->name);
	if (!label)
		return page->text;
	g_string_append_printf(page->text, "{%s=\"", label);
	for (; *value; value++) {
		if (*value == '"' || *value == '\\')
			g_string_append_c(page->text, '\\');
		g_string_append_c(page->text, *value);
	}
	if (part)
		g_string_append_printf(page->text, "\",%s=\"%zu", part, which);
	return g_string_append(page->text, "\"}");
}

void page_sample(struct page *page, const char *label, const char *value, uint64_t number)
{
	g_string_append_printf(begin(page, label, value, NULL, 0), " %" PRIu64 "\n", number);
}

void page_sample_of(struct page *page, const char *label, const char *value, const char *part,
		    size_t which, double number)
{
	g_string_append_printf(begin(page, label, value, part, which), " %.15g\n", number);
}

void page_single(struct page *page, const char *name, const char *help, uint64_t number)
{
	page_family(page, name, help);
	page_sample(page, NULL, NULL, number);
}
