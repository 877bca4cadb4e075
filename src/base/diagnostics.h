/* What is wrong with a file, collected so that one run reports it all. */
#pragma once

#include "basics.h"

/* Both count from 1. Line 0 stands for the file as a whole. */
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
	size_t count; /* may exceed the list, which has a limit */
	bool out_of_memory;
};

void diag_add(struct diagnostics *diags, struct place place, const char *format, ...)
	G_GNUC_PRINTF(3, 4);
void diag_addv(struct diagnostics *diags, struct place place, const char *format, va_list args)
	G_GNUC_PRINTF(3, 0);
/* Allocates nothing, so that the message can wait until memory has been freed. Returns false. */
bool diag_out_of_memory(struct diagnostics *diags);
void diag_each(const struct diagnostics *diags,
	       void (*visit)(void *context, struct place place, const char *message),
	       void *context);
void diag_clear(struct diagnostics *diags);

/* Lines of "FILE:LINE:COLUMN: message" in file order, to be freed. Clears `errors`. */
char *diag_errors_text(struct diagnostics *diags, const char *file);
/* The same with "warning: " before each message, or NULL if there is none. */
char *diag_warnings_text(struct diagnostics *diags, const char *file);

/* The one of `names` that `word` may be a misspelling of, or NULL. */
const char *diag_closest(const char *word, const char *const *names, size_t count);
/* "did you mean ...?" for the closest of `names`, or else a list of them. To be freed. */
char *diag_suggest(const char *word, const char *const *names, size_t count);
