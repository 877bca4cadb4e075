/* Long work on the control thread stops now and then for what cannot wait, such as a dead link. */
#pragma once

#define YIELD_STEPS 64

struct yield_hook {
	void (*pause)(void *context); /* NULL where nothing waits */
	void *context;
	unsigned steps;
};

/* For work that may have taken a while. */
static inline void yield_now(struct yield_hook *yield)
{
	if (yield && yield->pause)
		yield->pause(yield->context);
}

/* For work of up to a few microseconds. */
static inline void yield_step(struct yield_hook *yield)
{
	if (yield && ++yield->steps % YIELD_STEPS == 0)
		yield_now(yield);
}
