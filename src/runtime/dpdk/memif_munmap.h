/*
 * When its peer goes, DPDK's memif driver marks the port as gone and at once unmaps the rings, on
 * the interrupt thread, under any worker that is inside a burst. It has no hook between the two,
 * so this program has a munmap() of its own.
 */
#pragma once

struct runtime;

/* From now on that thread first waits for these workers. NULL ends it. */
void memif_munmap_wait_for(struct runtime *runtime);
