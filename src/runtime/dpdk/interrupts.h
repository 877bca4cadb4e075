/* Keeps DPDK's interrupt thread out, for drivers that share their state with it under no lock. */
#pragma once

#include <stdbool.h>

/* Lets it finish what it is doing. If that takes over a second, it is not held, and this returns
 * false. */
bool interrupts_hold(void);
/* By the thread that holds it. */
void interrupts_release(void);
