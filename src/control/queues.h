/* The state of each class of each port that has a shaper, for `show queues` and the metrics. */
#pragma once

#include "node.h"

struct queue_state {
	const struct object *port;
	const char *name;
	const struct fib_class *class;
	uint64_t packets; /* this and the next count what was given to the device */
	uint64_t bytes;
	uint64_t dropped;
	uint64_t marked;
	uint64_t waiting;
};

void queues_visit(const struct node *node,
		  void (*visit)(void *context, const struct queue_state *queue), void *context);
