/*
 * Runs the stages in their order: parse, then look up and act until every packet has a next hop,
 * then transmit.
 */
#include "fast_path.h"

#include "endpoint.h"
#include "parse.h"
#include "transmit.h"

/*
 * Resolves all pending lookups, and then runs the first stage that any packet needs. Taking the
 * stages in a fixed order lets packets that took different ways meet again at the later ones.
 * Returns false if no packet needs a stage.
 */
ALWAYS_INLINE bool run_next_stage(struct burst *b)
{
	packet_mask due = mask_having(b->next, LPM_NODE) & b->active;

	if (due)
		lookup(b->next, b->key, due);
	if (!(mask_having(b->next, FIB_SID | FIB_ENCAP | FIB_GROUP | FIB_LINK) & b->active))
		return false;
	if ((due = mask_having(b->next, FIB_SID) & b->active))
		run_endpoints(b, due);
	else if ((due = mask_having(b->next, FIB_ENCAP) & b->active))
		encapsulate(b, due);
	else if ((due = mask_having(b->next, FIB_GROUP) & b->active))
		choose_paths(b, due);
	else
		look_up_neighbors(b, mask_having(b->next, FIB_LINK) & b->active);
	return true;
}

void FAST_PATH_FUNCTION(struct datapath *dp, unsigned device, struct rte_mbuf **mbufs,
			unsigned count)
{
	struct burst b;

	values_fill(b.next, UINT64_MAX, 0);
	b.mbuf = mbufs;
	b.all = b.active = UINT64_MAX >> (DATAPATH_BURST - count);
	b.ip4 = b.ethernet = b.stale_mbufs = b.layer2_done = 0;
	b.history.unparsed = b.history.tagged = b.history.decapsulated = 0;
	b.history.pushed = b.history.pushed_on_ethernet = 0;
	b.dp = dp;
	b.fib = dp->fib;
	b.port = fib_interface_at(dp->fib, device, 0);
	b.counters.end = b.counters.records;
	parse(&b, count);
	for (unsigned steps = 0; steps < MAX_STAGES && run_next_stage(&b);)
		steps++;
	transmit(dp, &b, count);
	counter_batch_flush(&b.counters, dp->counters);
}
