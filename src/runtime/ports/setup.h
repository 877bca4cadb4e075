/*
 * Configures a device's queues, RSS and MTU, and starts it. It asks only for features that the
 * driver advertises.
 */
#pragma once

#include "peer.h"

#define PORT_DESCRIPTORS 1024

struct setup {
	struct rte_mempool *pool;
	unsigned workers;
	bool has_one_pool; /* every mbuf that it sends is from `pool` */
	bool is_software;
	/* setup_start() sets the rest. */
	struct queue_counts queues;
	bool hashes_label;
	bool frees_fast;
	bool has_link_interrupt;
};

/* Starts a device that is open and stopped, with at most `most` queues in each direction. */
bool setup_start(struct setup *setup, const struct device *device, unsigned most, char **error);
