/* The routers in service: no two packets in a row share a SID, a VRF or a path. */
#pragma once

#include "table.h"

/* Goes on from the two devices in `ports`, with the rest of the configuration. */
void roles_configure(GString *yaml, unsigned with);
/* Route `n` of a VRF. A few are the same as an earlier one. */
struct ip_prefix roles_prefix(unsigned with, unsigned vrf, unsigned n);

/* How many MACs of each bridge the frames go to. The others are the frames' sources. */
static inline unsigned roles_destinations(unsigned with)
{
	return with & WITH_LOCAL_MACS ? WORKLOAD_BRIDGE_MACS / 2 : WORKLOAD_BRIDGE_MACS;
}

/* A bridge's MAC by its number. The destinations come first. */
struct mac_addr roles_mac(unsigned bridge, unsigned n);
