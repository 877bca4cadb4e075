/* Sets each device's receive mode: the MACs and VLANs that it must accept for the ports on it. */
#pragma once

#include "runtime/runtime.h"
#include "state.h"

/* Whether a transaction has a SID that sends a customer's frames out of a port. */
bool rx_modes_are_affected(const struct transaction *transaction);
void rx_modes_update(const struct state *state, struct runtime *runtime);
