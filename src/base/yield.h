/*
 * Lets long work on the control thread, such as a large commit, yield to what cannot wait, such as
 * a link that has failed. Loops call yield_step(), and the hook runs the urgent work.
 */
#pragma once

#define YIELD_STEPS 64

struct yield_hook {
	void (*pause)(void *context); /* NULL if there is no urgent work, as in offline use */
	void *context;
	unsigned steps;
};

/* Yields at once. Call it after work that may have taken a while. */
static inline void yield_now(struct yield_hook *yield)
{
	if (yield && yield->pause)
		yield->pause(yield->context);
}

/* Yields at every YIELD_STEPS-th call. Call it after work of up to a few microseconds. */
static inline void yield_step(struct yield_hook *yield)
{
	if (yield && ++yield->steps % YIELD_STEPS == 0)
		yield_now(yield);
}
