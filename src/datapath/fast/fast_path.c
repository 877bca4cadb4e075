/* The stages in their order. This file is compiled once for each kind of vector code. */
#include "fast_path.h"

#include "endpoint.h"
#include "parse.h"
#include "transmit.h"

/* Does the first kind of work that is due, so that packets meet again at each later kind. False if
 * none is. */
ALWAYS_INLINE bool take_step(struct burst *b)
{
	set due = set_having(b->entry, LPM_NODE) & b->live;

	if (due)
		lookup(b->entry, b->key, due);
	if (!(set_having(b->entry, FIB_SID | FIB_ENCAP | FIB_GROUP | FIB_LINK) & b->live))
		return false;
	if ((due = set_having(b->entry, FIB_SID) & b->live))
		endpoints(b, due);
	else if ((due = set_having(b->entry, FIB_ENCAP) & b->live))
		encapsulate(b, due);
	else if ((due = set_having(b->entry, FIB_GROUP) & b->live))
		choose_paths(b, due);
	else
		find_hosts(b, set_having(b->entry, FIB_LINK) & b->live);
	return true;
}

void BURST_FUNCTION(struct datapath *dp, unsigned device, struct rte_mbuf **mbufs, unsigned count)
{
	struct burst b;

	set_fill(b.entry, UINT64_MAX, 0);
	b.mbuf = mbufs;
	b.all = b.live = UINT64_MAX >> (DATAPATH_BURST - count);
	b.ip4 = b.ethernet = b.moved = b.finished = 0;
	b.unread = b.tagged = b.pushed = b.pushed_on_ethernet = 0;
	b.dp = dp;
	b.fib = dp->fib;
	b.port = fib_interface_at(dp->fib, device, 0);
	b.ledger.end = b.ledger.pages;
	b.ledger.leaving.packets = 0;
	parse(&b, count);
	for (unsigned steps = 0; steps < BURST_STEPS && take_step(&b);)
		steps++;
	transmit(dp, &b, count);
	ledger_pay(&b.ledger, dp->counters);
}
