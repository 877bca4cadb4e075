/* Runs the stages between parsing and transmitting, until every packet has a next hop. */
#pragma once

#include "endpoint.h"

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

ALWAYS_INLINE void run_stages(struct burst *b)
{
	for (unsigned steps = 0; steps < MAX_STAGES && run_next_stage(b);)
		steps++;
}
