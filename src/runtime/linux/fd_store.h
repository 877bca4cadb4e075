/*
 * Leaves the taps open in systemd's store of file descriptors while the process restarts. A tap
 * that nobody has open loses its carrier, and routing daemons would then drop their sessions.
 */
#pragma once

#include "base/basics.h"

/*
 * Takes the stored taps out of the store. Call it first thing, so that a process that fails to
 * start takes the carriers with it.
 */
void fd_store_take(void);
/* Returns the taken descriptor of this tap, or -1. */
int fd_store_claim(const char *name);
/* Closes the taken descriptors that nobody has claimed. */
void fd_store_close_unclaimed(void);
/* Replaces what the store has. Without systemd it does nothing. */
void fd_store_put(const int *descriptors, unsigned count);
