/* A kernel interface or a tap, with its channels, under a null device. */
#pragma once

#include "base/bounds.h"
#include "interface.h"
#include "kernel_queue.h"

struct kernel_device {
	struct interface interface;
	bool is_tap;
	bool persists;       /* a tap */
	bool bypasses_qdisc; /* an interface */
	uint16_t port;       /* the null device */
	unsigned open_count;
	uint64_t missed;
	struct kernel_queue queues[MAX_WORKERS];
};

/* These two return a problem, to be freed; or NULL. The first makes a tap, or finds the interface.
 */
char *kernel_device_acquire(struct kernel_device *kernel_device, unsigned mtu);
/* For a null device that has been configured with at least `queues`. */
char *kernel_device_connect(struct kernel_device *kernel_device, uint16_t port, unsigned queues,
			    struct rte_mempool *pool);
/* Undoes both. No worker may be using the device. */
void kernel_device_release(struct kernel_device *kernel_device);

/* Any thread may call it. */
void kernel_device_add_counts(const struct kernel_device *kernel_device,
			      struct kernel_queue_counts *sum);
void kernel_device_stats(struct kernel_device *kernel_device, struct rte_eth_stats *stats);
