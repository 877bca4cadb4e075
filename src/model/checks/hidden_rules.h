/* Finds the rules of a filter that no packet can reach, because earlier rules match first. */
#pragma once

#include "model/kinds/filter.h"

#define HIDDEN_BY_SEVERAL SIZE_MAX

/*
 * Calls `report` with the index of each hidden rule, and that of the first rule that hides it
 * alone, or HIDDEN_BY_SEVERAL. The search has a bound on its work, so it may miss one.
 */
void hidden_rules_find(const struct filter_spec *filter,
		       void (*report)(void *context, size_t hidden, size_t by), void *context);
