/*
 * Gives a bond's member another LACP system, key and port number. DPDK's driver has no setting for
 * those, so callbacks on the member's queues rewrite its LACPDUs as they leave, and undo that in
 * the partner's answers.
 */
#pragma once

#include "base/address.h"
#include "base/bounds.h"

struct lacp_actor {
	struct mac_addr system;
	uint16_t key;
	uint16_t port;           /* 0 if nothing is rewritten */
	uint64_t drivers_system; /* what the driver last sent in place of `system`; workers share it
				  */
	uint16_t id;             /* of the device that has the callbacks */
	const struct rte_eth_rxtx_callback *callbacks[2][MAX_WORKERS + 1]; /* of rx and tx queues */
};

/*
 * Adds the callbacks to the queues that lack them. Call it whenever the bond has configured the
 * device.
 */
bool lacp_actor_attach(struct lacp_actor *actor, uint16_t id);
/* Removes the callbacks. No worker may be using the device. */
void lacp_actor_detach(struct lacp_actor *actor);
