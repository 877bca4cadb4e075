#include "diagnostics.h"

#include <string.h>

#include "bounds.h"

#define MAX_COMPARED 64
#define MAX_LISTED 24

struct diagnostic {
	struct place place;
	char *message;
};

static void free_diagnostic(void *diag)
{
	g_free(((struct diagnostic *)diag)->message);
}

void diag_addv(struct diagnostics *diags, struct place place, const char *format, va_list args)
{
	bool is_full = diag_is_full(diags);

	diags->count++;
	if (is_full)
		return;
	if (!diags->list) {
		diags->list = g_array_new(false, false, sizeof(struct diagnostic));
		g_array_set_clear_func(diags->list, free_diagnostic);
	}

	g_autofree char *raw = g_strdup_vprintf(format, args);
	struct diagnostic diag = {place, g_utf8_make_valid(raw, -1)};

	for (char *at = diag.message; *at; at++)
		if (g_ascii_iscntrl(*at))
			*at = '?';
	g_array_append_val(diags->list, diag);
}

void diag_add(struct diagnostics *diags, struct place place, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	diag_addv(diags, place, format, args);
	va_end(args);
}

bool diag_out_of_memory(struct diagnostics *diags)
{
	diags->count++;
	diags->out_of_memory = true;
	return false;
}

void diag_each(const struct diagnostics *diags,
	       void (*visit)(void *context, struct place place, const char *message), void *context)
{
	for (size_t i = 0; diags->list && i < diags->list->len; i++) {
		const struct diagnostic *diag = &g_array_index(diags->list, struct diagnostic, i);

		visit(context, diag->place, diag->message);
	}
}

static void keep_first_of_line(void *messages, struct place place, const char *message)
{
	if (!g_hash_table_contains(messages, GUINT_TO_POINTER(place.line)))
		g_hash_table_insert(messages, GUINT_TO_POINTER(place.line), g_strdup(message));
}

GHashTable *diag_by_line(const struct diagnostics *diags)
{
	GHashTable *messages = g_hash_table_new_full(NULL, NULL, NULL, g_free);

	diag_each(diags, keep_first_of_line, messages);
	return messages;
}

void diag_clear(struct diagnostics *diags)
{
	g_clear_pointer(&diags->list, g_array_unref);
	*diags = (struct diagnostics){.keeps_all = diags->keeps_all};
}

static int by_place(const void *a, const void *b)
{
	return place_compare(*(const struct place *)a, *(const struct place *)b);
}

static char *list_lines(struct diagnostics *diags, const char *file, const char *label,
			const char *plural)
{
	GString *text = g_string_new(NULL);

	if (diags->list)
		g_array_sort(diags->list, by_place);
	for (size_t i = 0; diags->list && i < diags->list->len; i++) {
		const struct diagnostic *diag = &g_array_index(diags->list, struct diagnostic, i);

		/* A YAML anchor is read once for each alias, which repeats its errors. */
		if (i && !by_place(diag, diag - 1) && !strcmp(diag->message, diag[-1].message))
			continue;
		g_string_append_printf(text, "%s%s", i ? "\n" : "", file);
		if (diag->place.line)
			g_string_append_printf(text, ":%u:%u", diag->place.line,
					       diag->place.column);
		g_string_append_printf(text, ": %s%s", label, diag->message);
	}
	if (diags->count > MAX_DIAGNOSTICS)
		g_string_append_printf(text, "\n%s: and %zu more %s", file,
				       diags->count - MAX_DIAGNOSTICS, plural);
	diag_clear(diags);
	return g_string_free(text, false);
}

char *diag_errors_text(struct diagnostics *diags, const char *file)
{
	/* Other errors may only be results of the lack of memory, so they are left out. */
	if (!diags->out_of_memory)
		return list_lines(diags, file, "", "faults");
	diag_clear(diags);
	return g_strdup_printf("%s: out of memory; free some, or change less at once", file);
}

char *diag_warnings_text(struct diagnostics *diags, const char *file)
{
	return diags->count ? list_lines(diags, file, "warning: ", "warnings") : NULL;
}

/* The edit distance between two words. A swap of adjacent letters counts as one edit. */
static size_t distance(const char *a, size_t rows, const char *b, size_t columns)
{
	uint8_t cost[MAX_COMPARED + 1][MAX_COMPARED + 1];

	for (size_t i = 0; i <= rows; i++)
		for (size_t k = 0; k <= columns; k++) {
			if (i == 0 || k == 0) {
				cost[i][k] = i + k;
				continue;
			}

			int differ = g_ascii_strncasecmp(a + i - 1, b + k - 1, 1) != 0;
			int best = MIN(cost[i - 1][k], cost[i][k - 1]) + 1;

			best = MIN(best, cost[i - 1][k - 1] + differ);
			if (i > 1 && k > 1 && a[i - 1] == b[k - 2] && a[i - 2] == b[k - 1])
				best = MIN(best, cost[i - 2][k - 2] + 1);
			cost[i][k] = best;
		}
	return cost[rows][columns];
}

const char *diag_closest(const char *word, const char *const *names, size_t count)
{
	size_t length = strlen(word), best = 2 * (length / 3 + 2);
	const char *closest = NULL;

	/* The limit keeps a thousand errors among thousands of names from taking minutes. */
	for (size_t i = 0; i < MIN(count, 1024) && length <= MAX_COMPARED; i++) {
		size_t other = strlen(names[i]);

		if (other > MAX_COMPARED)
			continue;

		size_t score = 2 * distance(word, length, names[i], other) + (other != length);

		if (score < best) {
			best = score;
			closest = names[i];
		}
	}
	return closest;
}

char *diag_suggest(const char *word, const char *const *names, size_t count)
{
	const char *closest = diag_closest(word, names, count);

	if (closest)
		return g_strdup_printf("did you mean \"%s\"?", closest);
	if (count == 0)
		return g_strdup("none is defined");

	GString *text = g_string_new("expected one of: ");

	for (size_t i = 0; i < MIN(count, MAX_LISTED); i++)
		g_string_append_printf(text, "%s%s", i ? ", " : "", names[i]);
	if (count > MAX_LISTED)
		g_string_append(text, ", ...");
	return g_string_free(text, false);
}
