#include "diagnostics.h"

#include <string.h>

#include "bounds.h"

#define MAX_COMPARED 64
#define MAX_LISTED 24

struct fault {
	struct place place;
	char *message;
};

static void free_fault(void *fault)
{
	g_free(((struct fault *)fault)->message);
}

void faults_addv(struct faults *faults, struct place place, const char *format, va_list args)
{
	if (faults->count++ >= MAX_FAULTS)
		return;
	if (!faults->list) {
		faults->list = g_array_new(false, false, sizeof(struct fault));
		g_array_set_clear_func(faults->list, free_fault);
	}

	g_autofree char *raw = g_strdup_vprintf(format, args);
	struct fault fault = {place, g_utf8_make_valid(raw, -1)};

	for (char *at = fault.message; *at; at++)
		if (g_ascii_iscntrl(*at))
			*at = '?';
	g_array_append_val(faults->list, fault);
}

void faults_add(struct faults *faults, struct place place, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	faults_addv(faults, place, format, args);
	va_end(args);
}

bool faults_out_of_memory(struct faults *faults)
{
	faults->count++;
	faults->out_of_memory = true;
	return false;
}

void faults_each(const struct faults *faults,
		 void (*visit)(void *context, struct place place, const char *message),
		 void *context)
{
	for (size_t i = 0; faults->list && i < faults->list->len; i++) {
		const struct fault *fault = &g_array_index(faults->list, struct fault, i);

		visit(context, fault->place, fault->message);
	}
}

void faults_clear(struct faults *faults)
{
	g_clear_pointer(&faults->list, g_array_unref);
	*faults = (struct faults){0};
}

static int by_place(const void *a, const void *b)
{
	return place_compare(*(const struct place *)a, *(const struct place *)b);
}

static char *list_lines(struct faults *faults, const char *file, const char *label,
			const char *plural)
{
	GString *text = g_string_new(NULL);

	if (faults->list)
		g_array_sort(faults->list, by_place);
	for (size_t i = 0; faults->list && i < faults->list->len; i++) {
		const struct fault *fault = &g_array_index(faults->list, struct fault, i);

		/* What an anchor holds is read once for each alias. */
		if (i && !by_place(fault, fault - 1) && !strcmp(fault->message, fault[-1].message))
			continue;
		g_string_append_printf(text, "%s%s", i ? "\n" : "", file);
		if (fault->place.line)
			g_string_append_printf(text, ":%u:%u", fault->place.line,
					       fault->place.column);
		g_string_append_printf(text, ": %s%s", label, fault->message);
	}
	if (faults->count > MAX_FAULTS)
		g_string_append_printf(text, "\n%s: and %zu more %s", file,
				       faults->count - MAX_FAULTS, plural);
	faults_clear(faults);
	return g_string_free(text, false);
}

char *faults_text(struct faults *faults, const char *file)
{
	/* Any other fault may only follow from a lack of memory. */
	if (!faults->out_of_memory)
		return list_lines(faults, file, "", "faults");
	faults_clear(faults);
	return g_strdup_printf("%s: out of memory; free some, or change less at once", file);
}

char *faults_as_warnings(struct faults *faults, const char *file)
{
	return faults->count ? list_lines(faults, file, "warning: ", "warnings") : NULL;
}

/* Edits between two words, a swap of neighbors counting as one. */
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

const char *faults_closest(const char *word, const char *const *names, size_t count)
{
	size_t length = strlen(word), best = 2 * (length / 3 + 2);
	const char *closest = NULL;

	/* A thousand faults among thousands of names must not take minutes. */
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

char *faults_suggest(const char *word, const char *const *names, size_t count)
{
	const char *closest = faults_closest(word, names, count);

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
