/* Which frames a device lets in. */
#pragma once

#include "device.h"

#define FILTER_VLANS 4096
#define FILTER_GROUPS 64 /* beyond them it takes all multicast, or warns */

/* All zeros is what a device has once it is started. */
struct filter {
	bool is_promiscuous;
	bool has_all_vlans;
	bool carries_tags; /* a customer's, beyond the MTU */
	bool has_vlans;
	unsigned group_count; /* may exceed FILTER_GROUPS */
	uint64_t vlans[FILTER_VLANS / 64];
	struct mac_addr groups[FILTER_GROUPS];
};

void filter_add_vlan(struct filter *filter, unsigned vlan);
void filter_add_group(struct filter *filter, struct mac_addr group);

/* Takes a device from `in_force` to `wanted`. Returns what it refused, as words; or NULL. */
const char *filter_apply(struct device *device, struct filter *in_force,
			 const struct filter *wanted);
