/*
 * Compiles an Ethernet segment. Its state is in the links of its ports, so that an election changes
 * no port, bridge or MAC.
 */
#include "object.h"

#include "fib/bridge_macs.h"
#include "fib/paths/links.h"
#include "model/kinds/ethernet_segment.h"

struct segment_port {
	struct link *link;
	enum fib_segment_role role;
};

struct segment_object {
	struct fib_object base;
	struct segment_port *ports;
	size_t count;
	uint16_t argument;
};

static bool build(struct fib *fib, const struct model *model G_GNUC_UNUSED,
		  const struct object *object, void *out, const void *old G_GNUC_UNUSED)
{
	const struct ethernet_segment_spec *spec = object->spec;
	struct object *const *port = ((const struct ethernet_segment_value *)object->value)->ports;
	enum fib_segment_role otherwise = spec->is_single_active ? FIB_STANDBY : FIB_NOT_DESIGNATED;
	struct segment_object *compiled = out;

	if (!(compiled->ports = pool_alloc(fib->pool, (SPEC_COUNT(spec->ports) + 1) *
							      sizeof(*compiled->ports))))
		return false;
	compiled->argument = spec->argument;
	SPEC_EACH(given, spec->ports)
		compiled->ports[compiled->count++] =
			(struct segment_port){fib_pointer(entry_of(*port++), FIB_LINK),
					      given->is_designated ? FIB_DESIGNATED : otherwise};
	return true;
}

static void publish(struct fib *fib, void *fresh)
{
	const struct segment_object *compiled = fresh;

	FOR_EACH(port, compiled->ports, compiled->count) {
		struct fib_link *link = &port->link->shared;
		bool was_active = link->role != FIB_STANDBY;

		port->link->segment = compiled;
		SHARED_STORE(link->argument, compiled->argument);
		SHARED_STORE(link->role, port->role);
		if (was_active && port->role == FIB_STANDBY)
			bridge_flush(fib, link->interface, "its port is on standby");
		yield_step(fib->yield);
	}
}

static void withdraw(struct fib *fib G_GNUC_UNUSED, void *old)
{
	const struct segment_object *compiled = old;

	FOR_EACH(port, compiled->ports, compiled->count)
		if (port->link->segment == compiled) {
			port->link->segment = NULL;
			SHARED_STORE(port->link->shared.argument, 0);
			SHARED_STORE(port->link->shared.role, FIB_DESIGNATED);
		}
}

static void destroy(struct fib *fib, void *old)
{
	pool_release(fib->pool, ((struct segment_object *)old)->ports);
}

const struct fib_object_ops ethernet_segment_fib_ops = {sizeof(struct segment_object),
							.build = build, .publish = publish,
							.withdraw = withdraw, .destroy = destroy};
