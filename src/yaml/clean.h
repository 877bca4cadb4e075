/*
 * Rewrites a file as people save it into text that libyaml accepts. Lines and columns are kept, so
 * that errors point into the original.
 */
#pragma once

#include "prescan.h"

/* Replaces a colon at either end of an unquoted IPv6 address, which YAML would take for syntax. */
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
 * Expands tabs, protects addresses, and rewrites the JSON that libyaml does not know. It also runs
 * the pre-scan. Returns false after an error.
 */
bool clean_text(GBytes *utf8, unsigned tab_width, enum repair repair,
		const struct prescan_limits *limits, struct text *text, struct diagnostics *errors);

/* Whether an unquoted value starts with a typographic quote, or has an odd space at either end. */
bool looks_pasted(const char *value);
