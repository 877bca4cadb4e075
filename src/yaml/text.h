/* From a file as people save it to text that libyaml accepts, with lines and columns kept. */
#pragma once

#include "base/faults.h"

/* Stands for a colon at either end of an unquoted address, where YAML gives it a meaning. */
#define TEXT_COLON "\xee\x80\x80" /* U+E000, private use */

struct text {
	char *bytes; /* to be freed */
	size_t size;
	size_t values;          /* about as many as the parser will find */
	struct place first_tab; /* of indentation, if any */
};

/* Reads a file, or a pipe, up to the size limit. NULL after a fault. */
GBytes *text_read(const char *path, struct faults *faults);

/* Converts UTF-16 and UTF-32 to UTF-8. NULL after a fault. */
GBytes *text_decode(GBytes *raw, struct faults *faults);

/*
 * Drops comments, turns odd spaces and quotes into plain ones, expands tabs, and protects
 * addresses. On the way it takes a census, and stops at a limit.
 */
bool text_clean(GBytes *utf8, unsigned tab_width, struct text *text, struct faults *faults);
