/* From a file as people save it to text that libyaml accepts, with lines and columns kept. */
#pragma once

#include "prescan.h"

/* Stands for a colon at either end of an unquoted address, where YAML gives it a meaning. */
#define TEXT_COLON "\xef\xb7\x90" /* U+FDD0, which Unicode keeps for use inside a program */

/* Where typographic quotes, dashes and spaces are turned into those of ASCII. */
enum repair {
	REPAIR_NOTHING,
	REPAIR_UNQUOTED, /* everywhere but between ASCII quotes */
	REPAIR_ALL,
};

struct text {
	char *bytes; /* to be freed */
	size_t size;
	size_t values;          /* about as many as the parser will find */
	struct place first_tab; /* of indentation, if any */
	bool can_be_repaired;   /* it still has typographic characters, outside comments */
};

/*
 * Expands tabs, protects addresses, and rewrites the JSON that libyaml does not know. On the way
 * it takes a census, and stops at a limit.
 */
bool clean_text(GBytes *utf8, unsigned tab_width, enum repair repair,
		const struct prescan_limits *limits, struct text *text, struct diagnostics *errors);

/* Whether an unquoted value starts with a typographic quote, or has an odd space at either end. */
bool looks_pasted(const char *value);
