/* Compiles a local SID into its step, which finds the next SID, and the path that follows. */
#pragma once

#include "object.h"

const struct fib_sid *fib_sid_of(const struct object *sid);
/* The FIB entry of the SID's form as a local CSID. */
fib_entry fib_local_csid_entry(const struct object *sid);

/* Fills in the masks and shuffles with which the fast path does the step of `sid->sid`. */
void sid_prepare_step(struct fib_sid *sid);
