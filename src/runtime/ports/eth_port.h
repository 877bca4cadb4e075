/*
 * An Ethernet port in DPDK's sense: one device, or a bond of several. A configuration's ports are
 * these and the VLANs on them.
 */
#pragma once

#include <pthread.h>

#include "bond.h"
#include "model/kinds/port.h"
#include "model/kinds/settings.h"
#include "setup.h"

struct link_status {
	bool is_up;
	uint32_t speed; /* Mbit/s; 0 if it has none */
	uint32_t wire;  /* changes when an active-backup bond switches to another member */
	uint32_t restarts;
	const char *cause; /* why it is up or down; NULL before the first poll */
};

/* Which of a port's packets are handed to the worker that their flow belongs to. */
enum handover {
	HANDOVER_NONE,
	HANDOVER_TUNNELS, /* IPv6 without ports, which the device would put on one queue */
	HANDOVER_ALL
};

struct eth_port {
	/*
	 * Workers read the fields up to `bond`. A queue that is taken out of service may still be
	 * used until the next grace period.
	 */
	uint16_t id;
	struct queue_counts in_service;
	bool sends_by_flow;
	enum handover handover;
	bool needs_idle_sends; /* LACP needs regular transmit calls on the first queue */
	struct bond *bond;     /* may be NULL */

	char *name;
	struct mac_addr mac;
	bool has_mac;
	bool needs_promiscuous;
	int numa_node;
	/* the setup at the first start, which has the most queues that are ever used */
	struct setup planned;
	enum spread_mode spread;

	/* Guards the fields from here to `refusal`. The recovery thread may hold it for seconds. */
	pthread_mutex_t lock;
	struct device device;
	struct setup setup;
	struct peer peer;
	uint32_t restarts;
	struct rx_mode rx_mode; /* in force */
	const char *refusal;    /* what the device last refused of the mode, as logged */

	pthread_mutex_t wanted_lock;
	struct rx_mode wanted_rx_mode;
	bool rx_mode_is_due;
};

enum rx_mode_timing {
	RX_MODE_NOW,
	RX_MODE_SOON /* a NIC is left to the recovery thread, since it may take long */
};

struct device_settings {
	const char *device; /* either this or `interface` is set */
	const char *interface;
};

struct eth_port_settings {
	const char *name;
	struct device_settings devices[MAX_BOND_MEMBERS];
	unsigned member_count; /* 0 unless it is a bond */
	bool is_lacp;
	struct lacp_identity lacp;
	const struct mac_addr *mac; /* NULL keeps the device's own MAC */
	unsigned mtu;
};

/*
 * Fills in a port before DPDK starts, and adds its needs to `eal`. Returns false if it cannot work.
 * Call eth_port_close() either way.
 */
bool eth_port_plan(struct eth_port *port, const struct eth_port_settings *settings,
		   struct eal_options *eal, char **error);
/* Whether the port has a memif device. A bond that DPDK makes from a device string may hide one. */
bool eth_port_uses_memif(const struct eth_port *port);
/* How many mbufs the port's queues may hold. */
unsigned eth_port_mbufs(const struct eth_port *port, unsigned workers);
/* The data room that each mbuf needs, given the longest frame. */
unsigned mbuf_frame_room(unsigned longest_frame);
/*
 * Opens and starts the port, once `setup` has its pool. A memif client whose server is away is left
 * to the recovery thread, and counts as started.
 */
bool eth_port_start(struct eth_port *port, char **error);
/* Accepts a port that is all zeros. */
void eth_port_close(struct eth_port *port);

/*
 * Polls the link, and updates the queues that are in service. It leaves `link` unchanged if the
 * recovery thread has the port locked.
 */
void eth_port_poll_link(struct eth_port *port, struct link_status *link);
/*
 * Reads the counters of the port's devices. Returns false if that fails, or if the port is locked.
 */
bool eth_port_stats(struct eth_port *port, struct rte_eth_stats *stats);
/* Sets the receive mode that the port should have. */
void eth_port_set_rx_mode(struct eth_port *port, const struct rx_mode *rx_mode,
			  enum rx_mode_timing timing);
/* Adds the counts of the port's kernel queues to `sum`. Any thread may call it. */
void eth_port_add_counts(const struct eth_port *port, struct kernel_queue_counts *sum);

/* The next three are for the recovery thread, which holds the port's lock. */
bool eth_port_restart(struct eth_port *port, char **error);
bool eth_port_connect(struct eth_port *port, struct device *device, char **error);
void eth_port_apply_rx_mode(struct eth_port *port);

/*
 * Pads short frames, and sends. It retries while the device takes some, and a few times more.
 * Returns how many were sent; the others are left at the end of `mbufs`.
 */
unsigned eth_port_send(const struct eth_port *port, unsigned queue, struct rte_mbuf **mbufs,
		       unsigned count);
