/*
 * A part is what the tables hold of one value of the model. A changed object gets a new part, which
 * shares with the old one whatever lasts: a counter, a link, learned MACs.
 */
#pragma once

#include "fib/writer.h"
#include "model/change.h"

struct part {
	fib_entry entry; /* what leads to it, if anything does */
};

/* `old` may be NULL. Only `destroy` may not be. */
struct part_ops {
	size_t size;
	/* All parts are declared before any is built. Both may fail, and show workers nothing. */
	bool (*declare)(struct fib *fib, const struct object *object, void *part, const void *old);
	bool (*build)(struct fib *fib, const struct model *model, const struct object *object,
		      void *part, const void *old);
	/* Once the routes that it needs are there. */
	void (*publish)(struct fib *fib, void *part);
	/* When the new ones are all in place: ends what still leads to an old part. */
	void (*withdraw)(struct fib *fib, void *part);
	/* Also for one that is half built. */
	void (*destroy)(struct fib *fib, void *part);
};

extern const struct part_ops vrf_part, node_part, locator_part, hmac_key_part, policy_part,
	filter_part, port_part, neighbor_part, bridge_part, target_part, sid_part;

/* During a commit, the new one. */
static inline void *part_of(const struct object *object)
{
	return object->change && object->change->is_done ? object->change->compiled
							 : object->compiled;
}

/* 0 for NULL. */
static inline fib_entry entry_of(const struct object *object)
{
	return object ? ((const struct part *)part_of(object))->entry : 0;
}
