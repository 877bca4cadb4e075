/*
 * A list of errors or of warnings about some input, each with its line and column. They are
 * collected so that one run can report them all. A list that is all zeros is empty.
 */
#pragma once

#include "basics.h"
#include "bounds.h"

/* A position in the input. Lines and columns count from 1. Line 0 means the whole file. */
struct place {
	uint32_t line;
	uint32_t column;
};

static inline int place_compare(struct place a, struct place b)
{
	return a.line != b.line ? (int)(a.line - b.line) : (int)(a.column - b.column);
}

struct diagnostics {
	GArray *list;
	size_t count; /* may exceed the length of `list`, which stops at MAX_DIAGNOSTICS */
	bool out_of_memory;
	bool keeps_all; /* `list` has no limit, and an error is given for each object that has it */
};

static inline bool diag_is_full(const struct diagnostics *diags)
{
	return diags->count >= MAX_DIAGNOSTICS && !diags->keeps_all;
}

void diag_add(struct diagnostics *diags, struct place place, const char *format, ...)
	G_GNUC_PRINTF(3, 4);
void diag_addv(struct diagnostics *diags, struct place place, const char *format, va_list args)
	G_GNUC_PRINTF(3, 0);
/* Records that memory ran out, without allocating any. Always returns false. */
bool diag_out_of_memory(struct diagnostics *diags);
void diag_each(const struct diagnostics *diags,
	       void (*visit)(void *context, struct place place, const char *message),
	       void *context);
/* Returns the first message of each line, in a table whose keys are the lines' numbers. */
GHashTable *diag_by_line(const struct diagnostics *diags);

static inline const char *diag_at_line(GHashTable *messages, uint32_t line)
{
	return g_hash_table_lookup(messages, GUINT_TO_POINTER(line));
}

void diag_clear(struct diagnostics *diags);

/* Returns lines of "FILE:LINE:COLUMN: message" in file order, to be freed. Clears the list. */
char *diag_errors_text(struct diagnostics *diags, const char *file);
/* Like diag_errors_text(), with "warning: " before each message. NULL for an empty list. */
char *diag_warnings_text(struct diagnostics *diags, const char *file);

/* Returns the one of `names` that `word` is probably a misspelling of, or NULL. */
const char *diag_closest(const char *word, const char *const *names, size_t count);
/* Returns "did you mean ...?" for the closest of `names`, or else a list of them. Free it. */
char *diag_suggest(const char *word, const char *const *names, size_t count);
