/*
 * The scheduler decides which frame a full or shaped port sends next.
 *
 * All frames for a device that has a shaper, or whose VLANs have one, go to one worker: its owner.
 * The owner has a pipe for each of those VLANs, and one for all else. Control frames go first, then
 * the priority classes of all pipes, and then the weighted ones. Within a level, the pipes take
 * turns by deficit round robin. A pipe that has used up its rate waits on a timing wheel. While
 * nothing waits and the rates allow it, a frame skips the queues.
 *
 * On a device without shapers, each worker's scheduler holds only its own control frames, for as
 * long as the device refuses them. Meanwhile the other frames for that device are dropped.
 *
 * The rates and classes are read from the tables at each use, so a change applies to waiting
 * frames.
 */
#pragma once

#include "datapath/common/instance.h"

enum frame_sort {
	FRAME_ORDINARY,
	FRAME_CONTROL
};

struct scheduler *scheduler_new(const struct scheduling *scheduling);
/* Accepts NULL. Call scheduler_drain() first. */
void scheduler_free(struct scheduler *scheduler);

/* Takes over up to two bursts of finished frames. */
void scheduler_send(struct datapath *dp, unsigned device, struct rte_mbuf **mbufs, unsigned count,
		    enum frame_sort sort);
/* Takes the frames of other workers, and sends what is due. Returns how many frames it moved. */
unsigned scheduler_poll(struct datapath *dp);
/* Drops all frames that wait. Afterwards the scheduler must not send. */
void scheduler_drain(struct datapath *dp);
/* The frames that wait in a class. Any thread may call it. */
unsigned scheduler_queue_length(const struct scheduler *scheduler, unsigned device, unsigned vlan,
				unsigned class);
