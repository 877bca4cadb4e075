/* Policies that lead into one another. */
#pragma once

#include "model/change.h"
#include "writer.h"

/*
 * After fib_update(): adds a warning for each policy of the commit that leads back to itself, or
 * through too many others.
 */
void loops_find(struct fib *fib, const struct commit *commit, struct diagnostics *warnings);
