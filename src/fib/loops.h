/* Finds policies whose first segments are routed into one another in a loop. */
#pragma once

#include "model/change.h"
#include "writer.h"

/*
 * Adds a warning for each policy of the commit that leads back to itself, or through too many
 * others. Call it after fib_publish().
 */
void loops_find(struct fib *fib, const struct commit *commit, struct diagnostics *warnings);
