/*
 * A device's receive mode: promiscuous or not, and the VLANs and multicast groups that it passes.
 */
#pragma once

#include "device.h"

#define RX_MODE_VLANS 4096
#define RX_MODE_GROUPS 64 /* with more, the device must take all multicast */

/* A device that has just been started has the mode that is all zeros. */
struct rx_mode {
	bool is_promiscuous;
	bool has_all_vlans;
	bool carries_tags; /* frames may exceed the MTU by a customer's VLAN tags */
	bool has_vlans;
	unsigned group_count; /* may exceed RX_MODE_GROUPS */
	uint64_t vlans[RX_MODE_VLANS / 64];
	struct mac_addr groups[RX_MODE_GROUPS];
};

void rx_mode_add_vlan(struct rx_mode *rx_mode, unsigned vlan);
void rx_mode_add_group(struct rx_mode *rx_mode, struct mac_addr group);

/*
 * Changes a device's mode from `in_force` to `wanted`. Returns what it refused, as words for the
 * log; or NULL.
 */
const char *rx_mode_apply(struct device *device, struct rx_mode *in_force,
			  const struct rx_mode *wanted);
