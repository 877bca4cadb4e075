/*
 * A part is what the tables hold of one value of the model. A changed object gets a new part, which
 * shares with the old one whatever lasts: a counter, a link, learned MACs.
 */
#pragma once

#include "fib/writer.h"
#include "model/change.h"

struct fib_object {
	fib_entry entry; /* what leads to it, if anything does */
};

/* `old` may be NULL. Only `destroy` may not be. */
struct fib_object_ops {
	size_t size;
	/* All parts are declared before any is built. Both may fail, and show workers nothing. */
	bool (*declare)(struct fib *fib, const struct object *object, void *compiled,
			const void *old);
	bool (*build)(struct fib *fib, const struct model *model, const struct object *object,
		      void *compiled, const void *old);
	/* Once the routes that it needs are there. */
	void (*publish)(struct fib *fib, void *compiled);
	/* When the new ones are all in place: ends what still leads to an old part. */
	void (*withdraw)(struct fib *fib, void *compiled);
	/* Also for one that is half built. */
	void (*destroy)(struct fib *fib, void *compiled);
};

extern const struct fib_object_ops vrf_fib_ops, node_fib_ops, locator_fib_ops, hmac_key_fib_ops,
	policy_fib_ops, filter_fib_ops, port_fib_ops, neighbor_fib_ops, bridge_fib_ops,
	nexthop_group_fib_ops, sid_fib_ops;

/* During a commit, the new one. */
static inline void *compiled_of(const struct object *object)
{
	return object->change && object->change->is_done ? object->change->compiled
							 : object->compiled;
}

/* 0 for NULL. */
static inline fib_entry entry_of(const struct object *object)
{
	return object ? ((const struct fib_object *)compiled_of(object))->entry : 0;
}
