/*
 * Joins several devices into one port, with DPDK's bonding driver: by LACP, or as active and
 * backup.
 */
#pragma once

#include "lacp_actor.h"
#include "rx_mode.h"

struct member {
	struct device device;
	struct lacp_actor actor;
	struct rx_mode rx_mode; /* in force */
	bool is_added;          /* the bonding driver has it as a member */
	bool has_link;          /* this and the rest are as of the last poll */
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
	struct lacp_partner partner; /* the LACP partner of the active members */
	uint16_t id;
	uint32_t active; /* a bit for each member that takes frames; workers read it */
	unsigned count;
	struct member members[MAX_BOND_MEMBERS];
};

/* Makes `device` a bond of the members, which are open. */
bool bond_open(struct bond *bond, struct device *device, const struct mac_addr *mac, char **error);
bool bond_add_member(struct bond *bond, struct member *member, char **error);
/* Call it once the bond has configured a member's queues. */
bool bond_connect_member(struct member *member, char **error);
/* Takes a member out of the bond. Workers may go on using it for a grace period. */
void bond_remove_member(struct bond *bond, struct member *member);
/* Applies a receive mode to every member. Returns what one of them refused, or NULL. */
const char *bond_apply_rx_mode(struct bond *bond, const struct rx_mode *wanted);
/*
 * Polls the members, updates `active`, and reports those that must be taken out. Returns the sum of
 * the active ones' speeds.
 */
uint32_t bond_poll_links(struct bond *bond, const char *port);
/* Whether the bond can carry traffic, as of the last poll. */
bool bond_is_up(const struct bond *bond);

/*
 * rte_eth_tx_burst() for an LACP bond. It picks the members itself, since the driver's hash ignores
 * the flow label.
 */
unsigned bond_send(const struct bond *bond, unsigned queue, struct rte_mbuf **mbufs,
		   unsigned count);
