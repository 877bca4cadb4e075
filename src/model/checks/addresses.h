/*
 * Addresses and next hops that cannot work. The model holds them all the same, since files that
 * have them once loaded, and the kernel cannot be refused.
 */
#pragma once

#include "model/change.h"

/* Among the items of a staged, valid commit. */
void addresses_check(const struct commit *commit, struct diagnostics *soft_errors);
