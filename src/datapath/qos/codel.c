#include "codel.h"

#include <math.h>

#define TARGET (NS_PER_SECOND / 200)
#define INTERVAL (NS_PER_SECOND / 10)
#define REMEMBERED (16 * INTERVAL)

/* Resumes the last rate of signals if that was recent (RFC 8289 5.5). */
static void start_signalling(struct codel *codel, uint64_t now)
{
	uint32_t added = codel->signals - codel->signals_at_start;

	codel->signals = added > 1 && now < codel->next_signal + REMEMBERED ? added : 1;
	codel->signals_at_start = codel->signals;
	codel->next_signal = now;
	codel->is_signalling = true;
}

bool codel_signals(struct codel *codel, uint64_t delay, uint64_t now)
{
	if (delay < TARGET) {
		codel->late_until = 0;
		codel->is_signalling = false;
		return false;
	}
	if (!codel->late_until)
		codel->late_until = now + INTERVAL;
	if (now < (codel->is_signalling ? codel->next_signal : codel->late_until))
		return false;
	if (codel->is_signalling)
		codel->signals += codel->signals < UINT32_MAX;
	else
		start_signalling(codel, now);

	const uint64_t interval = INTERVAL;

	codel->next_signal += (uint64_t)((double)interval / sqrt(codel->signals));
	return true;
}
