/* The compressor's plan: a list as CSIDs, and its division into CSID sequences. */
#pragma once

#include "step.h"

#define PLAN_IMPOSSIBLE UINT32_MAX

/* A segment, or one half of a segment whose node and function are two CSIDs. */
struct plan_unit {
	struct csid_layout layout;
	u128 addr;
	struct csid_sid sid;
	size_t segment;
	bool as_written;

	/* The best sequence that starts here: a head container, then packed containers. */
	size_t head_last;
	size_t last;
	uint32_t entries; /* from here to the end of the list */
};

/*
 * Fill in the best sequence from each of `count` units. `units[count]` must exist. With
 * `lone_last`, the last unit shares no head container.
 */
void csid_plan(struct plan_unit *units, size_t count, bool lone_last);

/* The containers that `csids` take after the head `head`. */
size_t csid_plan_containers(const struct plan_unit *head, size_t csids, bool ends_list);

/* The bits that a unit takes in a head container: its CSID and any argument. */
unsigned csid_plan_head_bits(const struct plan_unit *unit);
