/* What a device string asks for, worked out before DPDK starts. */
#pragma once

#include "device.h"

/* One of the two texts is given. Finds what would stop it. Clear it either way. */
bool device_plan(struct device *device, const char *text, const char *interface, unsigned mtu,
		 char **error);
/* Adds what DPDK must be started with. */
void device_tell_eal(const struct device *device, struct eal_options *options);
