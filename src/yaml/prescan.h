/* Counts what a file holds before the far slower parser runs, to refuse an oversized one early. */
#pragma once

#include "base/diagnostics.h"
#include "base/index.h"
#include "base/scratch.h"

/* A list at the top level. */
struct census_table {
	const char *key;
	size_t limit;
};

/* A key whose values, anywhere in the file, may take only so many forms in any letter case. */
struct census_names {
	const char *key;
	const char *what;
	const char *given; /* counts whether it appears or not */
	size_t limit;
};

struct census_limits {
	const struct census_table *tables;
	size_t table_count;
	struct census_names names;
};

enum census_style {
	CENSUS_UNKNOWN,
	CENSUS_DASHES,
	CENSUS_BRACKETS
};

/* Where YAML is too subtle for it, it counts too few, and the reader has the last word. */
struct census {
	const struct census_limits *limits; /* may be NULL */
	struct faults *faults;
	unsigned depth; /* of brackets and braces */
	size_t values;
	bool has_root;
	unsigned root_depth;
	size_t root_column;
	const struct census_table *table; /* the section that it is in; may be NULL */
	enum census_style style;
	size_t dash_column;
	size_t items;
	bool after_name_key;
	size_t name_count;
	struct index names;
	struct arena arena;
};

/* The top-level list with that key, or NULL. */
const struct census_table *census_table(const struct census_limits *limits, const char *key,
					size_t length);
void census_refuse(struct faults *faults, struct place place, const struct census_table *table);

void census_init(struct census *census, const struct census_limits *limits, struct faults *faults);
void census_clear(struct census *census);

/* A word or a quoted text, whose first character is `column` into its line. */
void census_word(struct census *census, const char *text, size_t length, size_t column);
/* A bracket, a brace, a comma or a line's end. */
void census_mark(struct census *census, char mark);

/* Adds a fault and returns false if any count is past its limit. */
bool census_is_within_limits(const struct census *census, struct place place);
