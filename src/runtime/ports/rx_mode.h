/* Which frames a device lets in. */
#pragma once

#include "device.h"

#define RX_MODE_VLANS 4096
#define RX_MODE_GROUPS 64 /* beyond them it takes all multicast, or warns */

/* All zeros is what a device has once it is started. */
struct rx_mode {
	bool is_promiscuous;
	bool has_all_vlans;
	bool carries_tags; /* a customer's, beyond the MTU */
	bool has_vlans;
	unsigned group_count; /* may exceed RX_MODE_GROUPS */
	uint64_t vlans[RX_MODE_VLANS / 64];
	struct mac_addr groups[RX_MODE_GROUPS];
};

void rx_mode_add_vlan(struct rx_mode *rx_mode, unsigned vlan);
void rx_mode_add_group(struct rx_mode *rx_mode, struct mac_addr group);

/* Takes a device from `in_force` to `wanted`. Returns what it refused, as words; or NULL. */
const char *rx_mode_apply(struct device *device, struct rx_mode *in_force,
			  const struct rx_mode *wanted);
