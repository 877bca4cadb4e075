/* Mirrors the kernel's links, addresses, permanent neighbors and tunnel source. */
#pragma once

#include "batch.h"

/*
 * Adds them all to the batch, and works out which link is which port. Call it once for each
 * transaction.
 */
void mirror_interfaces(struct batch *batch);

/* The VLAN ports of other owners, by vlan_key(). To be unreferenced. */
GHashTable *vlan_ports(const struct model *model);
/* The device whose tap has this index, or else the number of taps. */
unsigned device_of_tap(const struct taps *taps, uint32_t index);

static inline void *vlan_key(unsigned device, unsigned vlan)
{
	return GUINT_TO_POINTER(device << 12 | vlan);
}
