/*
 * A pipe is the queues of one port or VLAN, one for each class, as in rte_sched. It decides which
 * frames may wait, and which of its classes sends next. It knows nothing of rates.
 */
#pragma once

#include "codel.h"
#include "datapath/common/instance.h"

/* A finished frame with its class. It holds no pointer into the tables, since it may wait. */
struct classified_frame {
	struct rte_mbuf *mbuf;
	uint16_t size; /* on the wire, with checksum, preamble and gap */
	uint16_t len;
	uint16_t vlan; /* of its pipe */
	uint8_t device;
	uint8_t class;
};

/* The entries that all queues of a worker draw from. The index 0 stands for none. */
struct queue_entries {
	struct queue_entry {
		struct classified_frame frame; /* with no mbuf while the entry is free */
		uint64_t since;
		uint32_t next;
	} * items;
	uint32_t limit;
	uint32_t used;
	uint32_t free; /* the first entry that has been used, and is free again */
};

struct class_queue {
	uint32_t head;
	uint32_t tail;
	uint32_t length; /* other threads read it */
	uint8_t level;   /* as of its first frame */
	struct codel codel;
};

/* It starts as all zeros. */
struct pipe {
	uint16_t waiting[QOS_LEVELS]; /* a bit for each class that has frames */
	/* how far each class is ahead of its share: the bytes that it has sent, over its weight */
	uint32_t virtual_times[FIB_CLASSES];
	struct class_queue queues[FIB_CLASSES];
};

ALWAYS_INLINE bool pipe_is_empty(const struct pipe *pipe)
{
	return !(pipe->waiting[LEVEL_CONTROL] | pipe->waiting[LEVEL_PRIORITY] |
		 pipe->waiting[LEVEL_WEIGHTED]);
}

ALWAYS_INLINE void class_count(struct datapath *dp, const struct fib_shaper *shaper,
			       const struct classified_frame *frame, enum class_counter counter)
{
	counter_add(&dp->counters[shaper->classes[frame->class].counters[counter]], 1, frame->len);
}

/* Counts a frame as dropped by its class, and frees it. */
void class_drop(struct datapath *dp, const struct fib_shaper *shaper,
		const struct classified_frame *frame, enum drop_reason reason);

/* Adds a frame to the queue of its class, or drops it if that is full. */
void pipe_enqueue(struct datapath *dp, struct queue_entries *entries, struct pipe *pipe,
		  const struct fib_shaper *shaper, const struct classified_frame *frame);
/* Takes the next frame of a level that has some. Returns false if it had to drop that frame. */
bool pipe_dequeue(struct datapath *dp, struct queue_entries *entries, struct pipe *pipe,
		  const struct fib_shaper *shaper, enum qos_level level,
		  struct classified_frame *frame);
