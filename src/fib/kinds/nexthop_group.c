#include "nexthop_group.h"

#include "fib/paths/groups.h"
#include "fib/paths/links.h"
#include "fib/paths/lists.h"
#include "fib/paths/policy_handle.h"
#include "fib/paths/recursion.h"
#include "model/kinds/nexthop_group.h"
#include "model/kinds/policy.h"
#include "policy.h"
#include "vrf.h"

#define FIRST_RECURSIVE_STAGE 2

struct nexthop_group_object {
	struct fib_object base;
	bool may_be_absent;
	unsigned hop_count;
	lpm_slot *hops; /* each holds a reference */
};

static fib_entry take_hop(struct fib *fib, const struct hop_spec *hop, const struct object *place)
{
	if (hop->is_recursive)
		return recursion_take(fib, fib_vrf_of(place), &hop->address, hop->least_match);
	if (hop_is_vrf(hop))
		return (fib_entry)fib_vrf_of(place) + FIB_VRF;
	if (!hop->has_address)
		return entry_of(place);

	const struct neighbor *neighbor =
		neighbor_pin(fib, fib_pointer(entry_of(place), FIB_LINK), &hop->address);

	return neighbor ? (fib_entry)neighbor->adjacency : 0;
}

static void add_path(struct group_plan *plan, fib_entry entry, uint32_t weight)
{
	if (entry)
		plan->paths[plan->count++] = (struct group_path){entry, weight};
}

static bool build(struct fib *fib, const struct model *model, const struct object *object,
		  void *out, const void *old)
{
	const struct nexthop_group_spec *spec = object->spec;
	const struct nexthop_group_value *value = object->value;
	struct nexthop_group_object *compiled = out;
	struct group_plan plan = {.unresolved = FIB_NO_ROUTE};

	(void)model;
	(void)old;
	if (SPEC_COUNT(spec->hops) &&
	    !(compiled->hops = pool_alloc(fib->pool, SPEC_COUNT(spec->hops) * sizeof(lpm_slot))))
		return false;
	compiled->may_be_absent =
		value->policy &&
		policy_options(value->policy, VERSION_NEW)->when_down == WHEN_DOWN_ROUTE;
	add_path(&plan, entry_of(value->policy), 1);
	plan.primary_count = plan.count + spec->via_count;
	SPEC_EACH(hop, spec->hops) {
		fib_entry entry = take_hop(fib, hop, value->hops[compiled->hop_count]);

		if (!entry)
			return false;
		compiled->hops[compiled->hop_count++] = entry;
		add_path(&plan, entry, hop->weight);
		if (!hop->is_recursive)
			continue;
		/*
		 * The hash stage must differ from that of the routes that the next hop follows, or
		 * all flows would take one path there.
		 */
		plan.stage =
			FIRST_RECURSIVE_STAGE + hash_bytes(&hop->address, sizeof(hop->address)) %
							(FIB_STAGES - FIRST_RECURSIVE_STAGE);
		plan.unresolved = value->vrf ? entry_of(value->vrf) : FIB_NO_ROUTE;
	}
	add_path(&plan, entry_of(value->backup_policy), 1);
	if (plan.count > 1 || plan.stage)
		compiled->base.entry = group_take(fib, &plan);
	else if (spec->is_local)
		compiled->base.entry = FIB_LOCAL;
	else
		compiled->base.entry = plan.count ? plan.paths[0].entry : FIB_DISCARD;
	return compiled->base.entry;
}

static void destroy(struct fib *fib, void *old)
{
	struct nexthop_group_object *compiled = old;

	group_release(fib, compiled->base.entry);
	for (unsigned i = 0; i < compiled->hop_count; i++) {
		fib_entry hop = compiled->hops[i];

		if (fib_kind(hop) == FIB_GROUP)
			recursion_release(fib, hop);
		else if (fib_kind(hop) == FIB_ADJACENCY)
			neighbor_unpin(fib, neighbor_of(fib_pointer(hop, FIB_ADJACENCY)));
	}
	pool_release(fib->pool, compiled->hops);
}

const struct fib_object_ops nexthop_group_fib_ops = {sizeof(struct nexthop_group_object),
						     .build = build, .destroy = destroy};

bool nexthop_group_may_be_absent(const void *compiled)
{
	return ((const struct nexthop_group_object *)compiled)->may_be_absent;
}

static void print_hop_down_reason(GString *out, const struct hop_spec *hop,
				  const struct object *place, fib_entry entry)
{
	if (hop->is_recursive)
		g_string_append_printf(out, "next hop %s in VRF %s %s", ip_text(&hop->address).text,
				       object_name(place),
				       recursion_down_reason(entry)
					       ?: condition_of(entry).health == HEALTH_DISCARDS
						  ? "follows a route that drops its packets"
						  : "follows a route that is down");
	else if (condition_of(entry_of(place)).health == HEALTH_DOWN)
		g_string_append_printf(out, "port %s is down", object_name(place));
	else
		g_string_append_printf(out, "next hop %s does not answer",
				       ip_text(&hop->address).text);
}

void nexthop_group_print_down_reason(GString *out, const struct object *nhg)
{
	const struct nexthop_group_spec *spec = nhg->spec;
	const struct nexthop_group_value *value = nhg->value;
	const struct nexthop_group_object *compiled = compiled_of(nhg);

	enum health health = condition_of(compiled->base.entry).health;

	if (health > HEALTH_DISCARDS)
		return;
	if (value->policy) {
		if (policy_is_validated(policy_options(value->policy, VERSION_NEW)))
			g_string_append_printf(
				out, "policy %s is down%s: ", object_name(value->policy),
				health == HEALTH_DISCARDS ? ", and drops its packets" : "");
		policy_print_down_reason(out, fib_policy_lists(value->policy));
	}
	for (unsigned i = 0; i < spec->via_count; i++)
		print_hop_down_reason(g_string_append(out, i ? "; " : ""),
				      &SPEC_ITEMS(spec->hops)[i], value->hops[i],
				      compiled->hops[i]);
}
