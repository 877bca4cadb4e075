/*
 * Keeps DPDK's memif driver from unmapping its rings under a worker.
 *
 * When a peer goes, the driver marks the port as disconnected and at once unmaps the rings, on the
 * interrupt thread. A worker that is inside a burst would then crash. The driver has no callback
 * between the two steps, so the only place to wait is munmap() itself, which this program therefore
 * defines.
 *
 * A symbol cannot be replaced for some callers only. But unless the node has a memif port, and the
 * caller is the interrupt thread, this munmap() only calls that of libc.
 */
#pragma once

struct runtime;

/*
 * From now on the interrupt thread waits for a grace period of these workers before it unmaps. NULL
 * ends that.
 */
void memif_munmap_wait_for(struct runtime *runtime);
