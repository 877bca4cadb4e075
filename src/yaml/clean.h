/* From a file as people save it to text that libyaml accepts, with lines and columns kept. */
#pragma once

#include "census.h"

/* Stands for a colon at either end of an unquoted address, where YAML gives it a meaning. */
#define TEXT_COLON "\xee\x80\x80" /* U+E000, private use */

struct text {
	char *bytes; /* to be freed */
	size_t size;
	size_t values;          /* about as many as the parser will find */
	struct place first_tab; /* of indentation, if any */
};

/*
 * Drops comments, turns odd spaces and quotes into plain ones, expands tabs, and protects
 * addresses. On the way it takes a census, and stops at a limit.
 */
bool clean_text(GBytes *utf8, unsigned tab_width, const struct census_limits *limits,
		struct text *text, struct faults *faults);
