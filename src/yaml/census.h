/* Counts what a file holds before the far slower parser runs, to refuse an oversized one early. */
#pragma once

#include "config/config.h"

enum census_style {
	CENSUS_UNKNOWN,
	CENSUS_DASHES,
	CENSUS_BRACKETS
};

/* Where YAML is too subtle for it, it counts too few, and the reader has the last word. */
struct census {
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
	bool after_vrf_key;
	struct config_names vrfs;
};

struct census_table {
	const char *key;
	size_t limit;
};

/* The top-level list with that key, or NULL. */
const struct census_table *census_table(const char *key, size_t length);
void census_refuse(struct faults *faults, struct place place, const struct census_table *table);

void census_init(struct census *census, struct faults *faults);
void census_clear(struct census *census);

/* A word or a quoted text, whose first character is `column` into its line. */
void census_word(struct census *census, const char *text, size_t length, size_t column);
/* A bracket, a brace, a comma or a line's end. */
void census_mark(struct census *census, char mark);

/* Adds a fault and returns false if any count is past its limit. */
bool census_is_within_limits(const struct census *census, struct place place);
