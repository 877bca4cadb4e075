/*
 * A FIB object is the compiled form of one object of the model. A changed object gets a new FIB
 * object, which shares with the old one whatever must last: a counter, a link, or learned MACs.
 */
#pragma once

#include "fib/writer.h"
#include "model/change.h"

struct fib_object {
	fib_entry entry; /* what a lookup returns for it, if anything */
};

/* How one kind is compiled. `old` is NULL for a new object. Only `destroy` is required. */
struct fib_object_ops {
	size_t size;
	/*
	 * All objects are declared before any is built. Both steps may fail, and workers see
	 * neither.
	 */
	bool (*declare)(struct fib *fib, const struct object *object, void *compiled,
			const void *old);
	bool (*build)(struct fib *fib, const struct model *model, const struct object *object,
		      void *compiled, const void *old);
	/* Makes the object visible to workers, once the routes that it needs are there. */
	void (*publish)(struct fib *fib, void *compiled);
	/* Removes what still leads to an old object, once all new ones are published. */
	void (*withdraw)(struct fib *fib, void *compiled);
	/* Frees an object, even one that is half built. */
	void (*destroy)(struct fib *fib, void *compiled);
};

extern const struct fib_object_ops vrf_fib_ops, node_fib_ops, locator_fib_ops, hmac_key_fib_ops,
	policy_fib_ops, filter_fib_ops, port_fib_ops, neighbor_fib_ops, bridge_fib_ops,
	nexthop_group_fib_ops, sid_fib_ops, attachment_fib_ops, ethernet_segment_fib_ops,
	mac_fib_ops, flood_fib_ops;

/* An object's compiled form. During a commit that changes it, this is the new one. */
static inline void *compiled_of(const struct object *object)
{
	return object->change && object->change->is_done ? object->change->compiled
							 : object->compiled;
}

/* An object's FIB entry, or 0 if `object` is NULL. */
static inline fib_entry entry_of(const struct object *object)
{
	return object ? ((const struct fib_object *)compiled_of(object))->entry : 0;
}
