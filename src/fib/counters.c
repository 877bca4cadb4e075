/* Counters are numbered: none, then the SIDs, the policies, and two for each VLAN. */
#include "fib.h"

uint32_t fib_policy_counter(const struct fib *fib, uint32_t policy)
{
	return 1 + fib->config->sid_count + policy;
}

struct fib_counter fib_count(const struct fib *fib, uint32_t counter)
{
	struct fib_counter sum = fib->inherited[counter];

	for (unsigned i = 0; i < fib->workers; i++) {
		sum.packets += SHARED_LOAD(fib->counters[i][counter].packets);
		sum.bytes += SHARED_LOAD(fib->counters[i][counter].bytes);
	}
	return sum;
}

void fib_counters_inherit(struct fib *fib, const struct fib *old)
{
	const struct config *config = fib->config, *before = old->config;

	FOR_EACH(sid, fib->sids, config->sid_count) {
		struct ip_prefix prefix = ip_sid_prefix(&sid->config->sid);
		const struct config_sid *same = prefix_map_exact(&before->sid_map, &prefix);

		if (same)
			fib->inherited[sid->counter] =
				fib_count(old, old->sids[same - before->sids].counter);
	}
	for (size_t i = 0; i < config->policy_count; i++) {
		uint32_t same = config_find(&before->policy_names, config->policies[i].name);

		if (same != CONFIG_NONE)
			fib->inherited[fib_policy_counter(fib, i)] =
				fib_count(old, fib_policy_counter(old, same));
	}
	FOR_EACH(interface, fib->interfaces, config->port_count) {
		uint32_t same = config_find(&before->port_names, interface->config->name);

		if (interface->vlan && same != CONFIG_NONE && old->interfaces[same].vlan)
			for (unsigned way = 0; way < 2; way++)
				fib->inherited[interface->counter + way] =
					fib_count(old, old->interfaces[same].counter + way);
	}
}
