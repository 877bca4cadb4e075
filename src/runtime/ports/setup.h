/*
 * Configures a device's queues, RSS and MTU, and starts it. It asks only for features that the
 * driver advertises.
 */
#pragma once

#include "peer.h"

#define PORT_DESCRIPTORS 1024

/* How a device chooses the receive queue of a packet. */
enum rx_steering {
	STEERING_ONE_QUEUE,
	STEERING_PEER,        /* the other end of a software device chooses */
	STEERING_ADDRESSES,   /* a hash of the outer addresses and ports, such as RSS */
	STEERING_LABEL_HASH,  /* RSS, with the flow label */
	STEERING_LABEL_RULES, /* rte_flow rules for the flow label, and else RSS */
};

struct setup {
	struct rte_mempool *pool;
	unsigned workers;
	bool has_one_pool; /* every mbuf that it sends is from `pool` */
	bool is_software;
	bool wants_flow_rules;
	/* setup_start() sets the rest. */
	struct queue_counts queues;
	enum rx_steering steering;
	bool has_control_queue; /* it is the last of `queues.rx` */
	unsigned control_rules;
	bool frees_fast;
	bool has_link_interrupt;
};

/* Starts a device that is open and stopped, with at most `most` queues in each direction. */
bool setup_start(struct setup *setup, const struct device *device, unsigned most, char **error);

/* The receive queues for all traffic but that of the control queue. */
static inline unsigned setup_data_queues(const struct setup *setup)
{
	return setup->queues.rx - setup->has_control_queue;
}
