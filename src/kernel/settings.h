/* Configures the kernel's side of the node's ports: their VLANs, VRFs, addresses, MACs and MTUs. */
#pragma once

#include "mirror/batch.h"
#include "netlink/netlink.h"

/*
 * The batch's view must be fresh, and is stale afterwards. `given` remembers what each link was
 * last given: its VRF, MAC, MTU and state are set once for each change, so that an operator may
 * override them.
 */
void settings_push(struct batch *batch, struct netlink *netlink, GHashTable *given);
GHashTable *settings_new_memory(void);
