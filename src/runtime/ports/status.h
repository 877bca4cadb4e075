/* What a device says of itself: its MAC, its link and its counts. */
#pragma once

#include "device.h"

struct mac_addr device_mac(const struct device *device);
/* `speed` is in Mbit/s, and 0 if it has none. It notices an interface that has gone. */
bool device_has_link(struct device *device, uint32_t *speed);
/* Returns false if they cannot be read. */
bool device_stats(const struct device *device, struct rte_eth_stats *stats);
