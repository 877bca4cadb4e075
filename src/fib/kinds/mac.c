/* Compiles a MAC of the section `macs`. */
#include "bridge.h"

#include "model/kinds/mac.h"

struct given_object {
	struct fib_object base;
	struct bridge *bridge;
	struct fib_given_mac *given;
	bool is_new;      /* its owner has changed it, and not only its port */
	bool is_reserved; /* it has a slot of the MAC table, until it is published */
};

static bool build(struct fib *fib, const struct model *model G_GNUC_UNUSED,
		  const struct object *object, void *out, const void *old G_GNUC_UNUSED)
{
	const struct mac_spec *spec = object->spec;
	const struct mac_value *value = object->value;
	struct given_object *compiled = out;
	fib_entry remote = steering_entry(&spec->steering, value->policy);

	if (!(compiled->given = pool_alloc(fib->pool, sizeof(*compiled->given))))
		return false;
	*compiled->given =
		(struct fib_given_mac){value->port ? entry_of(value->port) : remote,
				       value->port ? remote : 0, spec->mac, spec->is_static};
	compiled->bridge = fib_bridge_of(value->bridge);
	compiled->is_new = spec != spec_in(object, VERSION_OLD);
	return compiled->is_reserved = mac_table_reserve(&compiled->bridge->shared.macs, fib->pool);
}

static void publish(struct fib *fib, void *fresh)
{
	struct given_object *compiled = fresh;

	bridge_give_mac(fib, compiled->bridge, compiled->given, compiled->is_new);
	compiled->is_reserved = false;
}

static void withdraw(struct fib *fib, void *old)
{
	const struct given_object *compiled = old;

	bridge_withdraw_mac(fib, compiled->bridge, compiled->given);
}

static void destroy(struct fib *fib, void *old)
{
	struct given_object *compiled = old;

	if (compiled->is_reserved) {
		compiled->bridge->shared.macs.reserved--;
		mac_table_shrink(&compiled->bridge->shared.macs, fib->pool);
	}
	pool_retire(fib->pool, compiled->given);
}

const struct fib_object_ops mac_fib_ops = {sizeof(struct given_object), .build = build,
					   .publish = publish, .withdraw = withdraw,
					   .destroy = destroy};
