/* What each device must let in, for the ports that are on it. */
#pragma once

#include "runtime/runtime.h"
#include "state.h"

/* Whether a transaction has a SID that sends a customer's frames out of a port. */
bool reception_is_affected(const struct transaction *transaction);
void reception_update(const struct state *state, struct runtime *runtime);
