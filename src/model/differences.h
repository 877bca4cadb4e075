/* What a commit changes, in words. */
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

/* `differences` has only `most_listed` set. Routes that `route` added leave without a word. */
void differences_find(const struct commit *commit, struct differences *differences);
