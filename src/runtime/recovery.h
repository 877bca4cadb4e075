/*
 * The recovery thread restarts a device after a reset, after it was unplugged, or after it lost its
 * interface or its peer. That can take seconds, so the control thread must not do it. It also
 * applies receive modes to NICs.
 */
#pragma once

#include "private.h"

/* The thread's function. It returns when the runtime stops. */
void *recovery_main(void *runtime);
