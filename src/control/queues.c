#include "queues.h"

#include "fib/counters.h"
#include "fib/kinds/port.h"

void queues_visit(const struct node *node,
		  void (*visit)(void *context, const struct queue_state *queue), void *context)
{
	const struct fib *fib = node->state.fib;

	FOR_EACH_OBJECT(port, node->state.model, KIND_PORT) {
		const struct fib_interface *interface = fib_port(port);
		const struct fib_shaper *shaper =
			fib_shaper_at(&fib->tables, interface->device, interface->vlan);

		for (unsigned i = 0; shaper && i < shaper->class_count; i++) {
			const uint32_t *counters = shaper->classes[i].counters;
			struct fib_counter sent = counter_read(fib, counters[CLASS_SENT]);

			visit(context, &(struct queue_state){
					       port, shaper->names[i], &shaper->classes[i],
					       sent.packets, sent.bytes,
					       counter_read(fib, counters[CLASS_DROPPED]).packets,
					       counter_read(fib, counters[CLASS_MARKED]).packets,
					       runtime_queue_length(node->runtime, interface, i)});
		}
		yield_step(fib->yield);
	}
}
