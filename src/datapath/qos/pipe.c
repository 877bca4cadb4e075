#include "pipe.h"

#include "classify.h"
#include "datapath/common/tx.h"

/* So that a slow link can still take a small burst, this many frames may wait for any time. */
#define SHORT_QUEUE 4
#define VIRTUAL_TIME_BITS 16

static const struct level_limit {
	unsigned eighths; /* of the worker's entries, which leaves some to each earlier level */
	uint64_t delay;   /* this also bounds senders that ignore CoDel's signals */
} level_limits[QOS_LEVELS] = {[LEVEL_CONTROL] = {8, NS_PER_SECOND},
			      [LEVEL_PRIORITY] = {7, NS_PER_SECOND},
			      [LEVEL_WEIGHTED] = {6, NS_PER_SECOND / 10}};

void class_drop(struct datapath *dp, const struct fib_shaper *shaper,
		const struct classified_frame *frame, enum drop_reason reason)
{
	class_count(dp, shaper, frame, CLASS_DROPPED);
	tx_drop_frame(dp, frame->device, frame->mbuf, reason);
}

void pipe_enqueue(struct datapath *dp, struct queue_entries *entries, struct pipe *pipe,
		  const struct fib_shaper *shaper, const struct classified_frame *frame)
{
	struct class_queue *queue = &pipe->queues[frame->class];

	/* A class that a change has just removed has the level 0, and must not get its priority. */
	if (!queue->length)
		queue->level = frame->class < shaper->class_count
				       ? shaper->classes[frame->class].level
				       : LEVEL_WEIGHTED;
	/*
	 * A queue may hold only as many frames as there is still room for, so none can take it all.
	 */
	if (entries->used + queue->length >=
	    entries->limit / 8 * level_limits[queue->level].eighths) {
		class_drop(dp, shaper, frame, DROP_QUEUE_FULL);
		return;
	}

	uint32_t index = entries->free ?: entries->used + 1;

	entries->used++;
	entries->free = entries->items[index].next;
	entries->items[index] = (struct queue_entry){*frame, dp->now};
	if (queue->length) {
		entries->items[queue->tail].next = index;
	} else {
		queue->head = index;
		pipe->waiting[queue->level] |= 1U << frame->class;
	}
	queue->tail = index;
	SHARED_STORE(queue->length, queue->length + 1);
}

/* Picks the first strict class, or the weighted one that is furthest behind its share. */
static struct class_queue *next_queue(struct pipe *pipe, enum qos_level level)
{
	unsigned classes = pipe->waiting[level], best = __builtin_ctz(classes);

	while (level == LEVEL_WEIGHTED && (classes &= classes - 1))
		if (pipe->virtual_times[__builtin_ctz(classes)] < pipe->virtual_times[best])
			best = __builtin_ctz(classes);
	return &pipe->queues[best];
}

/* Applies CoDel to a weighted class. Returns false if the frame must be dropped. */
static bool manage_queue(struct datapath *dp, struct class_queue *queue,
			 const struct fib_shaper *shaper, const struct classified_frame *frame,
			 uint64_t delay)
{
	/* A queue that is about to run dry is not a standing one (RFC 8289 4.1). */
	if (!codel_signals(&queue->codel, queue->length > 1 ? delay : 0, dp->now))
		return true;
	if (!frame_mark_congestion(rte_pktmbuf_mtod(frame->mbuf, uint8_t *), frame->len))
		return false;
	class_count(dp, shaper, frame, CLASS_MARKED);
	return true;
}

bool pipe_dequeue(struct datapath *dp, struct queue_entries *entries, struct pipe *pipe,
		  const struct fib_shaper *shaper, enum qos_level level,
		  struct classified_frame *frame)
{
	struct class_queue *queue = next_queue(pipe, level);
	uint32_t index = queue->head;
	struct queue_entry *entry = &entries->items[index];
	uint64_t delay = dp->now - entry->since;

	*frame = entry->frame;
	queue->head = entry->next;
	entry->frame.mbuf = NULL;
	entry->next = entries->free;
	entries->free = index;
	entries->used--;
	SHARED_STORE(queue->length, queue->length - 1);
	if (!queue->length)
		pipe->waiting[level] &= ~(1U << frame->class);
	if ((delay > level_limits[level].delay && queue->length >= SHORT_QUEUE) ||
	    (level == LEVEL_WEIGHTED && !manage_queue(dp, queue, shaper, frame, delay))) {
		class_drop(dp, shaper, frame, DROP_QUEUE_DELAY);
		return false;
	}
	if (level != LEVEL_WEIGHTED)
		return true;
	/* The times count from that of the class which sent last, so that they cannot overflow. */
	uint32_t elapsed = pipe->virtual_times[frame->class];

	FOR_EACH(time, pipe->virtual_times, FIB_CLASSES)
		*time -= MIN(*time, elapsed);
	pipe->virtual_times[frame->class] = ((uint32_t)frame->size << VIRTUAL_TIME_BITS) /
					    MAX(shaper->classes[frame->class].weight, 1U);
	return true;
}
