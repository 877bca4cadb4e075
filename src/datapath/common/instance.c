#include "instance.h"

bool token_bucket_take(uint64_t *full_at, uint64_t now, uint32_t rate, uint32_t depth)
{
	if (rate == 0)
		return false;

	uint64_t cost = NS_PER_SECOND / rate, until = MAX(*full_at, now) + cost;

	if (until > now + depth * cost)
		return false;
	*full_at = until;
	return true;
}
