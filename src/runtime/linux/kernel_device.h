/* A kernel interface or a tap, with its channels, under a null device. */
#pragma once

#include "base/bounds.h"
#include "interface.h"
#include "kernel_queue.h"

struct attachment {
	struct interface interface;
	bool is_tap;
	bool persists;       /* a tap */
	bool bypasses_qdisc; /* an interface */
	uint16_t port;       /* the null device */
	unsigned open_count;
	uint64_t missed;
	struct channel channels[MAX_WORKERS];
};

/* These two return a problem, to be freed; or NULL. The first makes a tap, or finds the interface.
 */
char *attachment_hold(struct attachment *attachment, unsigned mtu);
/* For a null device that has been configured with at least `queues`. */
char *attachment_connect(struct attachment *attachment, uint16_t port, unsigned queues,
			 struct rte_mempool *pool);
/* Undoes both. No worker may be using the device. */
void attachment_release(struct attachment *attachment);

/* Any thread may call it. */
void attachment_add_counts(const struct attachment *attachment, struct channel_counts *sum);
void attachment_stats(struct attachment *attachment, struct rte_eth_stats *stats);
