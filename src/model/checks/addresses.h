/*
 * Finds addresses and next hops that cannot work, such as a broadcast address as a next hop. These
 * are soft errors: `check` and `apply` refuse them, but the model can hold them, since released
 * files with them must load and the kernel cannot be refused.
 */
#pragma once

#include "model/change.h"

/* Checks the items of a staged, valid commit. */
void addresses_check(const struct commit *commit, struct diagnostics *soft_errors);
