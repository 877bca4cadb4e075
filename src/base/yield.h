/* Long work on the control thread stops now and then for what cannot wait, such as a dead link. */
#pragma once

#define PACE_STEPS 64

struct pace {
	void (*pause)(void *context); /* NULL where nothing waits */
	void *context;
	unsigned steps;
};

/* For work that may have taken a while. */
static inline void pace_pause(struct pace *pace)
{
	if (pace && pace->pause)
		pace->pause(pace->context);
}

/* For work of up to a few microseconds. */
static inline void pace_step(struct pace *pace)
{
	if (pace && ++pace->steps % PACE_STEPS == 0)
		pace_pause(pace);
}
