#include "bridge.h"

#include "model/kinds/bridge.h"

/*
 * `settings` starts one block, which also has the flood members, the filters and the static MACs.
 */
struct bridge_object {
	struct fib_object base;
	struct fib_bridge_settings *settings;
	struct fib_given_mac *statics;
	size_t static_count;
	size_t reserved; /* slots of the MAC table, until it is published */
};

static struct bridge *bridge_of(const void *compiled)
{
	return fib_pointer(((const struct fib_object *)compiled)->entry, 0);
}

static bool declare(struct fib *fib, const struct object *object G_GNUC_UNUSED, void *out,
		    const void *old)
{
	struct bridge *bridge = old ? bridge_of(old) : fib_alloc_lines(fib, sizeof(*bridge));

	((struct fib_object *)out)->entry = (fib_entry)bridge;
	return bridge && (bridge->users++ || mac_table_init(&bridge->shared.macs, fib->pool));
}

/* Links a member for each of `objects` at `*end`, and moves `*end` on. */
static void add_members(struct fib_flood_member ***end, struct fib_flood_member *members,
			struct object *const *objects, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		members[i].path = entry_of(objects[i]);
		**end = &members[i];
		*end = &members[i].next;
	}
}

/* The ports of the filters follow the filters. Returns where they end. */
static void *add_filters(struct fib_esi_filter *filters, const struct object *object)
{
	const struct bridge_spec *spec = object->spec;
	struct object *const *port = ((const struct bridge_value *)object->value)->filtered;
	lpm_slot *end = (lpm_slot *)(filters + SPEC_COUNT(spec->filters));

	SPEC_EACH(filter, spec->filters) {
		*filters++ =
			(struct fib_esi_filter){filter->argument, SPEC_COUNT(filter->ports), end};
		for (size_t i = 0; i < SPEC_COUNT(filter->ports); i++)
			*end++ = entry_of(*port++);
	}
	return end;
}

static bool add_statics(struct fib *fib, struct bridge_object *compiled,
			const struct object *object)
{
	const struct bridge_spec *spec = object->spec;
	struct object *const *target = ((const struct bridge_value *)object->value)->macs;

	SPEC_EACH(mac, spec->macs) {
		if (!mac_table_reserve(&bridge_of(compiled)->shared.macs, fib->pool))
			return false;
		compiled->statics[compiled->reserved++] = (struct fib_given_mac){
			entry_of(*target++), .mac = mac->mac, .is_static = true};
		yield_step(fib->yield);
	}
	compiled->static_count = compiled->reserved;
	return true;
}

static bool build(struct fib *fib, const struct model *model G_GNUC_UNUSED,
		  const struct object *object, void *out, const void *old)
{
	const struct bridge_spec *spec = object->spec;
	const struct bridge_value *value = object->value;
	struct bridge_object *compiled = out;
	size_t ports = SPEC_COUNT(spec->ports), floods = SPEC_COUNT(spec->flood),
	       size = sizeof(*compiled->settings) +
		      (ports + floods) * sizeof(struct fib_flood_member) +
		      SPEC_COUNT(spec->macs) * sizeof(struct fib_given_mac);

	SPEC_EACH(filter, spec->filters)
		size += sizeof(struct fib_esi_filter) +
			SPEC_COUNT(filter->ports) * sizeof(lpm_slot);
	if (!(compiled->settings = pool_alloc(fib->pool, size)))
		return false;

	struct fib_flood_member *members = (struct fib_flood_member *)(compiled->settings + 1),
				*first = NULL, **end = &first;
	struct fib_esi_filter *filters = (struct fib_esi_filter *)(members + ports + floods);

	add_members(&end, members, value->ports, ports);
	add_members(&end, members + ports, value->flood, floods);
	compiled->statics = add_filters(filters, object);
	*compiled->settings =
		(struct fib_bridge_settings){.name = fib_copy_text(fib, object_name(object)),
					     .ageing = spec->ageing * 1000,
					     .mac_limit = spec->mac_limit,
					     .filter_count = SPEC_COUNT(spec->filters),
					     .filters = filters,
					     .members = first};
	if (!old)
		bridge_of(compiled)->shared.settings = compiled->settings;
	return compiled->settings->name && add_statics(fib, compiled, object);
}

static void publish(struct fib *fib, void *fresh)
{
	struct bridge_object *compiled = fresh;

	SHARED_STORE(bridge_of(compiled)->shared.settings, compiled->settings);
	FOR_EACH(given, compiled->statics, compiled->static_count) {
		bridge_give_mac(fib, bridge_of(compiled), given, /*is_new=*/true);
		yield_step(fib->yield);
	}
	compiled->reserved = 0;
}

static void withdraw(struct fib *fib, void *old)
{
	struct bridge_object *compiled = old;

	FOR_EACH(given, compiled->statics, compiled->static_count) {
		bridge_withdraw_mac(fib, bridge_of(compiled), given);
		yield_step(fib->yield);
	}
}

static void destroy(struct fib *fib, void *old)
{
	struct bridge_object *compiled = old;
	struct bridge *bridge = bridge_of(compiled);

	if (!bridge)
		return;
	if (compiled->settings)
		pool_retire(fib->pool, (void *)compiled->settings->name);
	pool_retire(fib->pool, compiled->settings);
	bridge->shared.macs.reserved -= compiled->reserved;
	if (--bridge->users) {
		mac_table_shrink(&bridge->shared.macs, fib->pool);
		return;
	}
	mac_table_clear(&bridge->shared.macs, fib->pool);
	pool_retire(fib->pool, bridge);
}

const struct fib_object_ops bridge_fib_ops = {
	sizeof(struct bridge_object), declare, build, publish, withdraw, destroy};
