#include "object.h"

#include "fib/paths/links.h"
#include "model/kinds/neighbor.h"

struct neighbor_part {
	struct part part;
	struct neighbor *neighbor;
	struct mac_addr mac;
};

static bool build(struct fib *fib, const struct model *model, const struct object *object,
		  void *out, const void *old)
{
	const struct neighbor_spec *spec = object->spec;
	const struct neighbor_value *value = object->value;
	struct neighbor_part *part = out;

	(void)model;
	(void)old;
	part->mac = spec->mac;
	part->neighbor =
		neighbor_pin(fib, fib_object(entry_of(value->port), FIB_LINK), &spec->address);
	return part->neighbor;
}

static void publish(struct fib *fib, void *fresh)
{
	struct neighbor_part *part = fresh;

	part->neighbor->given_by = part;
	neighbor_set(fib, part->neighbor, FIB_STATIC, &part->mac);
}

static void destroy(struct fib *fib, void *old)
{
	struct neighbor_part *part = old;

	if (part->neighbor && part->neighbor->given_by == part) {
		part->neighbor->given_by = NULL;
		/* One that goes altogether keeps its MAC, for the packets that are on their way. */
		if (part->neighbor->pins > 1)
			neighbor_reset(fib, part->neighbor);
	}
	neighbor_unpin(fib, part->neighbor);
}

const struct part_ops neighbor_part = {sizeof(struct neighbor_part), .build = build,
				       .publish = publish, .destroy = destroy};
