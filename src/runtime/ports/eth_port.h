/* What a port sends and receives on: a device, or a bond of them. */
#pragma once

#include <pthread.h>

#include "bond.h"
#include "setup.h"

struct link_status {
	bool is_up;
	uint32_t speed; /* Mbit/s; 0 if it has none */
	uint32_t wire;  /* changes when the frames take another one */
	uint32_t restarts;
	const char *cause; /* of its being up or down; NULL before the first look */
};

struct eth_port {
	/* Workers read these. A queue that is in service may be used until the next grace period.
	 */
	uint16_t id;
	struct queue_counts in_service;
	bool sends_by_flow;
	bool needs_idle_sends; /* on the first queue, or LACP stops */
	struct bond *bond;     /* may be NULL */

	char *name;
	struct mac_addr mac;
	bool has_mac;
	bool needs_promiscuous;
	int numa_node;
	struct setup
		planned; /* as it first started, with the most queues that are ever in service */

	/* For the rest. Whoever mends the port may hold it for seconds. */
	pthread_mutex_t lock;
	struct device device;
	struct setup setup;
	struct peer peer;
	uint32_t restarts;
	struct rx_mode rx_mode; /* in force */
	const char *refusal;    /* what the log has of that */

	pthread_mutex_t wanted_lock;
	struct rx_mode wanted_rx_mode;
	bool rx_mode_is_due;
};

enum rx_mode_timing {
	RX_MODE_NOW,
	RX_MODE_SOON /* a NIC is left to the recovery thread, since it may take long */
};

struct device_settings {
	const char *device; /* one of these two */
	const char *interface;
};

struct eth_port_settings {
	const char *name;
	struct device_settings devices[MAX_BOND_MEMBERS];
	unsigned member_count; /* 0 unless it is a bond */
	bool is_lacp;
	const struct mac_addr *mac; /* NULL for the device's own */
	unsigned mtu;
};

/* Before DPDK starts: finds what would stop the port, and adds to `eal`. Close it either way. */
bool eth_port_plan(struct eth_port *port, const struct eth_port_settings *settings,
		   struct eal_options *eal, char **error);
/* Whether the port has a memif device. A bond that DPDK makes from a device string may hide one. */
bool eth_port_uses_memif(const struct eth_port *port);
/* The mbufs that it may hold. */
unsigned eth_port_mbufs(const struct eth_port *port, unsigned workers);
/* The room that each needs, given the longest frame to be sent. */
unsigned mbuf_frame_room(unsigned longest_frame);
/* After `setup` has its pool. It may end with the device in trouble, if that can be mended. */
bool eth_port_start(struct eth_port *port, char **error);
/* Accepts one that is all zeros. */
void eth_port_close(struct eth_port *port);

/* These do not wait for a port that is being mended. The first leaves `link` as it is then, unless
 * the port is lost. */
void eth_port_poll_link(struct eth_port *port, struct link_status *link);
/* Returns false if they cannot be read. */
bool eth_port_stats(struct eth_port *port, struct rte_eth_stats *stats);
/* With `may_wait`, a NIC has it on return too. */
void eth_port_set_rx_mode(struct eth_port *port, const struct rx_mode *rx_mode,
			  enum rx_mode_timing timing);
/* Any thread may call it. */
void eth_port_add_counts(const struct eth_port *port, struct kernel_queue_counts *sum);

/* Under the lock, for whoever mends it. */
bool eth_port_restart(struct eth_port *port, char **error);
bool eth_port_connect(struct eth_port *port, struct device *device, char **error);
void eth_port_apply_rx_mode(struct eth_port *port);

/* Tries again while the device takes some, and a few times more. The rest are left at the end. */
unsigned eth_port_send(const struct eth_port *port, unsigned queue, struct rte_mbuf **mbufs,
		       unsigned count);
