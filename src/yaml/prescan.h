/*
 * The pre-scan counts the values and list items of a file before the far slower parser runs, so
 * that an oversized file is refused early. clean.c feeds it words and punctuation.
 */
#pragma once

#include "base/diagnostics.h"
#include "base/index.h"
#include "base/scratch.h"

/* The limit on the items of a top-level list. */
struct prescan_table {
	const char *key;
	size_t limit;
};

/* The limit on the distinct values of one key, anywhere in the file and ignoring case. */
struct prescan_names {
	const char *key;
	const char *what;
	const char *given; /* a value that counts even if it never appears */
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

/* The scan's state. It may count too few in subtle YAML, and the model then applies the limit. */
struct prescan {
	const struct prescan_limits *limits; /* may be NULL */
	struct diagnostics *errors;
	unsigned depth; /* how deep the brackets and braces are nested */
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

/* Returns the limit of the top-level list with that key, or NULL. */
const struct prescan_table *prescan_table(const struct prescan_limits *limits, const char *key,
					  size_t length);
void prescan_refuse(struct diagnostics *errors, struct place place,
		    const struct prescan_table *table);

void prescan_init(struct prescan *prescan, const struct prescan_limits *limits,
		  struct diagnostics *errors);
void prescan_clear(struct prescan *prescan);

/* Counts a word or a quoted text, which starts at `column`. */
void prescan_word(struct prescan *prescan, const char *text, size_t length, size_t column);
/* Counts a bracket, a brace, a comma or the end of a line. */
void prescan_mark(struct prescan *prescan, char mark);

/* Adds an error and returns false if any count is past its limit. */
bool prescan_is_within_limits(const struct prescan *prescan, struct place place);
