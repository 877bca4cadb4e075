/* Counts what a file holds before the far slower parser runs, to refuse an oversized one early. */
#pragma once

#include "base/diagnostics.h"
#include "base/index.h"
#include "base/scratch.h"

/* A list at the top level. */
struct prescan_table {
	const char *key;
	size_t limit;
};

/* A key whose values, anywhere in the file, may take only so many forms in any letter case. */
struct prescan_names {
	const char *key;
	const char *what;
	const char *given; /* counts whether it appears or not */
	size_t limit;
};

struct prescan_limits {
	const struct prescan_table *tables;
	size_t table_count;
	struct prescan_names names;
};

enum prescan_style {
	PRESCAN_UNKNOWN,
	PRESCAN_DASHES,
	PRESCAN_BRACKETS
};

/* Where YAML is too subtle for it, it counts too few, and the reader has the last word. */
struct prescan {
	const struct prescan_limits *limits; /* may be NULL */
	struct diagnostics *errors;
	unsigned depth; /* of brackets and braces */
	size_t values;
	bool has_root;
	unsigned root_depth;
	size_t root_column;
	const struct prescan_table *table; /* the section that it is in; may be NULL */
	enum prescan_style style;
	size_t dash_column;
	size_t items;
	bool after_name_key;
	size_t name_count;
	struct index names;
	struct arena arena;
};

/* The top-level list with that key, or NULL. */
const struct prescan_table *prescan_table(const struct prescan_limits *limits, const char *key,
					  size_t length);
void prescan_refuse(struct diagnostics *errors, struct place place,
		    const struct prescan_table *table);

void prescan_init(struct prescan *prescan, const struct prescan_limits *limits,
		  struct diagnostics *errors);
void prescan_clear(struct prescan *prescan);

/* A word or a quoted text, whose first character is `column` into its line. */
void prescan_word(struct prescan *prescan, const char *text, size_t length, size_t column);
/* A bracket, a brace, a comma or a line's end. */
void prescan_mark(struct prescan *prescan, char mark);

/* Adds a fault and returns false if any count is past its limit. */
bool prescan_is_within_limits(const struct prescan *prescan, struct place place);
