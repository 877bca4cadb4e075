/* What a port sends and receives on: a device, or a bond of them. */
#pragma once

#include <pthread.h>

#include "bond.h"
#include "setup.h"

struct port_link {
	bool is_up;
	uint32_t speed; /* Mbit/s; 0 if it has none */
	uint32_t wire;  /* changes when the frames take another one */
	uint32_t restarts;
	const char *cause; /* of its being up or down; NULL before the first look */
};

struct port {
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
	struct filter filter; /* in force */
	const char *refusal;  /* what the log has of that */

	pthread_mutex_t wish_lock;
	struct filter wished;
	bool filter_is_due;
};

struct device_wish {
	const char *device; /* one of these two */
	const char *interface;
};

struct port_wish {
	const char *name;
	struct device_wish devices[MAX_BOND_MEMBERS];
	unsigned member_count; /* 0 unless it is a bond */
	bool is_lacp;
	const struct mac_addr *mac; /* NULL for the device's own */
	unsigned mtu;
};

/* Before DPDK starts: finds what would stop the port, and adds to `eal`. Close it either way. */
bool port_plan(struct port *port, const struct port_wish *wish, struct eal_options *eal,
	       char **error);
/* The mbufs that it may hold. */
unsigned port_mbufs(const struct port *port, unsigned workers);
/* The room that each needs, given the longest frame to be sent. */
unsigned port_frame_room(unsigned longest_frame);
/* After `setup` has its pool. It may end with the device in trouble, if that can be mended. */
bool port_start(struct port *port, char **error);
/* Accepts one that is all zeros. */
void port_close(struct port *port);

/* These do not wait for a port that is being mended. The first leaves `link` as it is then, unless
 * the port is lost. */
void port_look(struct port *port, struct port_link *link);
/* Returns false if they cannot be read. */
bool port_stats(struct port *port, struct rte_eth_stats *stats);
/* With `may_wait`, a NIC has it on return too. */
void port_set_filter(struct port *port, const struct filter *filter, bool may_wait);
/* Any thread may call it. */
void port_add_counts(const struct port *port, struct channel_counts *sum);

/* Under the lock, for whoever mends it. */
bool port_restart(struct port *port, char **error);
bool port_connect(struct port *port, struct device *device, char **error);
void port_apply_filter(struct port *port);

/* Tries again while the device takes some, and a few times more. The rest are left at the end. */
unsigned port_send(const struct port *port, unsigned queue, struct rte_mbuf **mbufs,
		   unsigned count);
