/* Configuring and starting a device, asked only for what it advertises. */
#pragma once

#include "peer.h"

#define PORT_DESCRIPTORS 1024

struct setup {
	struct rte_mempool *pool;
	unsigned workers;
	bool has_one_pool; /* every mbuf that it sends is from `pool` */
	bool is_software;
	/* The rest is what came of it. */
	struct queue_counts queues;
	bool hashes_label;
	bool frees_fast;
	bool has_link_interrupt;
};

/* The device is open and stopped. It gets at most `most` queues each way. */
bool setup_start(struct setup *setup, const struct device *device, unsigned most, char **error);
