/* Lists what a commit changes, as the lines that `apply` and `reload` print. */
#pragma once

#include "change.h"

#define MAX_LISTED_DIFFERENCES 1000

struct differences {
	size_t added;
	size_t removed;
	size_t changed;
	size_t most_listed;
	GPtrArray *lines; /* each starts with +, - or ~; NULL if there is none */
};

/*
 * Fills in `differences`, of which only `most_listed` is set. The removal of a temporary route,
 * which `route` added, is not listed.
 */
void differences_find(const struct commit *commit, struct differences *differences);
