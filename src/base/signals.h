/*
 * Only the control thread takes signals, so every other thread is started with all of them blocked.
 */
#pragma once

#include <signal.h>

/* Blocks all signals, which a new thread inherits. Returns the mask for signals_restore(). */
static inline sigset_t signals_block(void)
{
	sigset_t all, before;

	sigfillset(&all);
	pthread_sigmask(SIG_BLOCK, &all, &before);
	return before;
}

static inline void signals_restore(const sigset_t *before)
{
	pthread_sigmask(SIG_SETMASK, before, NULL);
}
