/* Runs the stages in their order: parse, look up and act, and transmit. */
#include "fast_path.h"

#include "flood.h"
#include "parse.h"

void FAST_PATH_FUNCTION(struct datapath *dp, unsigned device, struct rte_mbuf **mbufs,
			unsigned count)
{
	struct burst b;

	burst_init(&b, dp, fib_interface_at(dp->fib, device, 0), mbufs);
	b.all = b.active = UINT64_MAX >> (DATAPATH_BURST - count);
	parse(&b, count);
	run_stages(&b);
	if (UNLIKELY(dp->options.observer))
		notify_observer(dp, &b, routed_packets(&b));
	if (UNLIKELY(dp->sampled))
		describe_sampled(dp, &b, routed_packets(&b));
	if (UNLIKELY(b.to_flood) && !dp->options.observer)
		transmit_and_flood(dp, &b, count);
	else
		transmit(dp, &b, count);
	counter_batch_flush(&b.counters, dp->counters);
}
