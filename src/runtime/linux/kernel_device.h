/*
 * A kernel interface or a tap as one of the node's devices. DPDK sees a null device, whose receive
 * and transmit callbacks move the frames through one kernel queue for each worker.
 */
#pragma once

#include "base/bounds.h"
#include "interface.h"
#include "kernel_queue.h"

struct kernel_device {
	struct interface interface;
	bool is_tap;
	bool persists;       /* for a tap */
	bool bypasses_qdisc; /* for an interface */
	uint16_t port;       /* the null device */
	unsigned open_count;
	uint64_t missed;
	struct kernel_queue queues[MAX_WORKERS];
};

/*
 * Creates the tap, or finds the interface, and brings it up. Returns an error to be freed, or NULL.
 */
char *kernel_device_acquire(struct kernel_device *kernel_device, unsigned mtu);
/*
 * Opens the queues, and sets the callbacks of a null device that has at least that many. Returns an
 * error to be freed, or NULL.
 */
char *kernel_device_connect(struct kernel_device *kernel_device, uint16_t port, unsigned queues,
			    struct rte_mempool *pool);
/* Closes the queues and lets go of the interface. No worker may be using the device. */
void kernel_device_release(struct kernel_device *kernel_device);

/* Adds the queues' counts to `sum`. Any thread may call it. */
void kernel_device_add_counts(const struct kernel_device *kernel_device,
			      struct kernel_queue_counts *sum);
void kernel_device_stats(struct kernel_device *kernel_device, struct rte_eth_stats *stats);
