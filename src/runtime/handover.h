/*
 * Spreads flows over the workers in software, for a device that cannot. The worker that receives a
 * packet hashes its flow, and hands it to that flow's worker through a ring. A flow always takes
 * the same ring, so it stays in order.
 */
#pragma once

#include "private.h"

/* Forwards this worker's share of a burst, and hands the rest over. */
void handover_receive(struct worker *worker, enum handover handover, unsigned device,
		      struct rte_mbuf **mbufs, unsigned count);
/* Forwards up to a burst of the packets that other workers have handed over. Returns how many. */
unsigned handover_poll(struct worker *worker);
