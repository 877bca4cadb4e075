#pragma once

#include "object.h"

const struct fib_sid *fib_sid_of(const struct object *sid);
/* The entry of its form as a local CSID. */
fib_entry fib_local_csid_entry(const struct object *sid);

/* Works out the step of `sid->sid`. */
void sid_prepare_step(struct fib_sid *sid);
