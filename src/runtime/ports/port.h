/* One DPDK device, asked only for what it advertises. */
#pragma once

#include <rte_ethdev.h>

#include "base/address.h"

#define PORT_DESCRIPTORS 1024

struct port {
	char *device;    /* the string that DPDK gets */
	char *pci;       /* its address, for a PCI device */
	char *argument;  /* for the EAL, if the device cannot be added later */
	char *interface; /* the kernel's, for af_packet */
	const char *driver;
	unsigned mtu;
	int numa_node;
	uint16_t id;
	uint16_t rx_queues;
	uint16_t tx_queues;
	struct mac_addr mac;
	struct rte_mempool *pool;
	bool has_mac;
	bool is_software;
	bool is_open;
	bool hashes_label;
	bool frees_fast;
	bool needs_promiscuous;
	bool was_promiscuous;
};

struct port_wish {
	const char *device; /* one of these two */
	const char *interface;
	const struct mac_addr *mac; /* NULL for the device's own */
	unsigned mtu;
};

/* Before DPDK starts: works out the device string, and finds what would stop the device. */
bool port_plan(struct port *port, const struct port_wish *wish, char **error);
/* The mbufs that the device may hold. */
unsigned port_mbufs(const struct port *port, unsigned queues);
/* The room that each needs, given the longest frame to be sent. */
unsigned port_frame_room(unsigned longest_frame);

/* `one_pool` promises that every mbuf sent is from `port->pool`. */
bool port_start(struct port *port, unsigned queues, bool one_pool, char **error);
void port_close(struct port *port);

/* For a port that must also take frames for other stations. */
void port_set_promiscuous(struct port *port, bool wanted);
/* `speed` is in Mbit/s, and 0 if the device has none. */
bool port_link(const struct port *port, uint32_t *speed);
/* Tries again while the device takes some, and a few times more. */
unsigned port_send(const struct port *port, unsigned queue, struct rte_mbuf **mbufs,
		   unsigned count);
