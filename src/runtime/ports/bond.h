/* Several devices as one, on DPDK's bonding driver. */
#pragma once

#include "rx_mode.h"

struct member {
	struct device device;
	struct rx_mode rx_mode; /* in force */
	bool is_added;          /* with the driver */
	bool has_link;          /* these four as of the last look */
	bool is_active;
	const char *reason; /* why it is not active */
	uint32_t speed;
};

struct lacp_partner {
	struct mac_addr system;
	uint16_t priority;
	uint16_t key;
};

struct bond {
	bool is_lacp;
	struct lacp_partner partner; /* of the active members */
	uint16_t id;
	uint32_t active; /* a bit for each member that takes frames; workers read it */
	unsigned count;
	struct member members[MAX_BOND_MEMBERS];
};

/* Makes `device` a bond of the members, which are open. */
bool bond_open(struct bond *bond, struct device *device, const struct mac_addr *mac, char **error);
bool bond_add_member(struct bond *bond, struct member *member, char **error);
/* Workers may go on using the member for a grace period. */
void bond_remove_member(struct bond *bond, struct member *member);
const char *bond_apply_rx_mode(struct bond *bond, const struct rx_mode *wanted);
/* Updates `active`, and reports the members that must stand aside. Returns the speed of the active
 * ones. */
uint32_t bond_poll_links(struct bond *bond, const char *port);
/* As of the last look. */
bool bond_is_up(const struct bond *bond);

/* As rte_eth_tx_burst(), for LACP. The driver's own hash does not know the flow label. */
unsigned bond_send(const struct bond *bond, unsigned queue, struct rte_mbuf **mbufs,
		   unsigned count);
