/* Pauses DPDK's interrupt thread, for drivers that share state with that thread without a lock. */
#pragma once

#include <stdbool.h>

/*
 * Waits until the thread is idle, and keeps it so. Returns false, without holding it, if that takes
 * over a second.
 */
bool interrupts_hold(void);
/* Lets the thread run again. Call it from the thread that called interrupts_hold(). */
void interrupts_release(void);
