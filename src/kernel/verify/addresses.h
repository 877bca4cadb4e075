/*
 * The addresses at which the kernel and the node are compared. A lookup's result can change only
 * where a prefix starts or has just ended, so those addresses, for the prefixes of both, cover all.
 */
#pragma once

#include "kernel/mirror/batch.h"

struct vrf_address {
	uint32_t table;
	struct ip_addr address;
};

/* All zeros is an empty list. */
struct vrf_addresses {
	struct buffer items; /* struct vrf_address */
	bool is_incomplete;  /* memory ran out */
};

/* Does nothing for a table that is no VRF's. */
void addresses_add_prefix(struct vrf_addresses *list, const struct batch *batch, uint32_t table,
			  const struct ip_prefix *prefix);
/* Adds the node's own prefixes, sorts the list, and leaves each address once. */
void addresses_finish(struct vrf_addresses *list, const struct batch *batch);
/* The address at `index`, or NULL past the end. */
const struct vrf_address *addresses_at(const struct vrf_addresses *list, size_t index);
