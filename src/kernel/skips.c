#include "skips.h"

static int by_text(const void *a, const void *b, void *context)
{
	(void)context;
	return strcmp(a, b);
}

void skips_add(struct skips *skips, const char *what, const char *format, ...)
{
	va_list args;

	if (!skips->reasons)
		skips->reasons = g_tree_new_full(by_text, NULL, g_free, g_free);
	if (g_tree_nnodes(skips->reasons) == MAX_LISTED_SKIPS &&
	    !g_tree_lookup(skips->reasons, what)) {
		skips->unlisted++;
		return;
	}
	skips->changes++;
	va_start(args, format);

	g_autofree char *reason = g_strdup_vprintf(format, args);

	va_end(args);
	/* An interface's name may be any bytes. */
	g_tree_insert(skips->reasons, g_utf8_make_valid(what, -1), g_utf8_make_valid(reason, -1));
}

const char *skips_reason(const struct skips *skips, const char *what)
{
	return skips->reasons ? g_tree_lookup(skips->reasons, what) : NULL;
}

bool skips_remove(struct skips *skips, const char *what)
{
	bool was_listed = skips->reasons && g_tree_remove(skips->reasons, what);

	skips->changes += was_listed;
	return was_listed;
}

void skips_clear(struct skips *skips)
{
	g_clear_pointer(&skips->reasons, g_tree_unref);
	skips->unlisted = 0;
	skips->changes++;
}

size_t skips_count(const struct skips *skips)
{
	return (skips->reasons ? g_tree_nnodes(skips->reasons) : 0) + skips->unlisted;
}
