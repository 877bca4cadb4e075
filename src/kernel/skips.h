/*
 * Lists what could not be mirrored from the kernel or set in it, with the reasons, for `show
 * kernel`.
 */
#pragma once

#include "base/basics.h"

#define MAX_LISTED_SKIPS 1000

/* The list is empty if it is all zeros. */
struct skips {
	GTree *reasons; /* the reasons, keyed by what is skipped; may be NULL */
	size_t unlisted;
	uint64_t changes; /* counts the changes to `reasons` */
};

void skips_add(struct skips *skips, const char *what, const char *format, ...) G_GNUC_PRINTF(3, 4);
/* The reason why `what` is skipped, or NULL if it is not listed. */
const char *skips_reason(const struct skips *skips, const char *what);
/* Removes an item, and returns whether it was listed. */
bool skips_remove(struct skips *skips, const char *what);
void skips_clear(struct skips *skips);
size_t skips_count(const struct skips *skips);
