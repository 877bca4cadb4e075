/*
 * The thread that brings devices back: after a reset, an unplugging, or the loss of an interface or
 * a peer. That can take seconds, for which the control thread cannot wait.
 */
#pragma once

#include "private.h"

/* It runs until the runtime stops. */
void *recovery_main(void *runtime);
