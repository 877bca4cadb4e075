/* Compiles a static neighbor: it pins the adjacency and sets its MAC. */
#include "object.h"

#include "fib/paths/links.h"
#include "model/kinds/neighbor.h"

struct neighbor_object {
	struct fib_object base;
	struct neighbor *neighbor;
	struct mac_addr mac;
};

static bool build(struct fib *fib, const struct model *model, const struct object *object,
		  void *out, const void *old)
{
	const struct neighbor_spec *spec = object->spec;
	const struct neighbor_value *value = object->value;
	struct neighbor_object *compiled = out;

	(void)model;
	(void)old;
	compiled->mac = spec->mac;
	compiled->neighbor =
		neighbor_pin(fib, fib_pointer(entry_of(value->port), FIB_LINK), &spec->address);
	return compiled->neighbor;
}

static void publish(struct fib *fib, void *fresh)
{
	struct neighbor_object *compiled = fresh;

	compiled->neighbor->given_by = compiled;
	neighbor_set(fib, compiled->neighbor, FIB_STATIC, &compiled->mac);
}

static void destroy(struct fib *fib, void *old)
{
	struct neighbor_object *compiled = old;

	if (compiled->neighbor && compiled->neighbor->given_by == compiled) {
		compiled->neighbor->given_by = NULL;
		/*
		 * An adjacency that is being removed keeps its MAC, for the packets still in
		 * flight.
		 */
		if (compiled->neighbor->pins > 1)
			neighbor_reset(fib, compiled->neighbor);
	}
	neighbor_unpin(fib, compiled->neighbor);
}

const struct fib_object_ops neighbor_fib_ops = {sizeof(struct neighbor_object), .build = build,
						.publish = publish, .destroy = destroy};
