/* What the kernel and the node do not have alike, and why. */
#pragma once

#include "base/basics.h"

#define MAX_LISTED_SKIPS 1000

/* All zeros is an empty one. */
struct skips {
	GTree *reasons; /* by what they are about; may be NULL */
	size_t unlisted;
	uint64_t changes; /* to `reasons` */
};

void skips_add(struct skips *skips, const char *what, const char *format, ...) G_GNUC_PRINTF(3, 4);
/* NULL if it is not listed. */
const char *skips_reason(const struct skips *skips, const char *what);
/* Returns whether it was listed. */
bool skips_remove(struct skips *skips, const char *what);
void skips_clear(struct skips *skips);
size_t skips_count(const struct skips *skips);
