#include "sid.h"

#include "csid/step.h"
#include "model/change_error.h"
#include "nexthop_group.h"
#include "policy.h"
#include "vrf.h"

static void key_of(const void *spec, struct key *key)
{
	key->size = 0;
	key_append(key, spec, sizeof(struct csid_addr));
	key_append(key, "", 1);
}

bool sid_as_local_csid(const struct csid_sid *whole, struct csid_sid *local)
{
	u128 addr = bits_load(&whole->addr), block = bits_prefix(whole->block_len);
	struct csid_layout layout;

	csid_layout_init(&layout, whole);
	*local = *whole;
	local->node_len = 0;
	bits_store(&local->addr, (addr & block) | (addr << 16 & ~block));
	return layout.two_csids;
}

const struct rib_entry *sid_at_address(const struct model *model, const struct rib_prefix *host)
{
	if (host->key.len != 128 || host->rib != vrf_routes(model->default_vrf, IP6))
		return NULL;
	for (const struct rib_prefix *at = host; at && ip_equal(&at->key.addr, &host->key.addr);
	     at = rib_next_cover(at)) {
		const struct rib_entry *sid =
			rib_entry_of_rank(at, RANK_SID) ?: rib_entry_of_rank(at, RANK_LOCAL_CSID);

		if (sid)
			return sid;
	}
	return NULL;
}

const struct object *sid_match(const struct model *model, const struct ip_addr *address)
{
	const struct csid_sid *own =
		address->family == IP6
			? structure_match(&model->structures, (const void *)address->bytes,
					  RANK_OWN_STRUCTURE)
			: NULL;

	return own ? CONTAINER_OF(own, struct value_rib_entry, structure)->rib_entry.object : NULL;
}

static bool validate(struct change *change, const struct csid_sid *sid)
{
	const void *field = change->object->spec;
	struct ip_prefix prefix = ip_sid_prefix(sid);
	const char *problem = csid_validate(sid);

	if (problem)
		change_error(change, NULL, "SID %s: %s", ip6_text(&sid->addr).text, problem);
	else if (csid_has_argument(sid))
		change_error(
			change, field,
			"SID %s has argument bits set after its first %u; did you mean \"%s\", or "
			"longer lengths?",
			ip6_text(&sid->addr).text, prefix.len, ip_text(&prefix.addr).text);
	else if (!ip_is_routable(&prefix.addr))
		change_error(change, field, "%s cannot be a SID; use a routable unicast address",
			     ip_text(&prefix.addr).text);
	else
		return true;
	return false;
}

static void add_domain_route(struct change *change, struct ip_prefix prefix, enum rank rank)
{
	struct model *model = change->commit->model;

	change_add_to_rib(change, vrf_routes(model->default_vrf, IP6), prefix, rank, NULL);
	change_add_to_rib(change, &model->domain, prefix, RANK_DEPENDENCY, NULL);
}

static void add_sid_routes(struct change *change, const struct csid_sid *sid)
{
	struct ip_prefix prefix = ip_sid_prefix(sid);
	struct csid_sid local;

	change_add_to_rib(change, &change->commit->model->structures, prefix, RANK_OWN_STRUCTURE,
			  sid);
	if (sid->node_len && sid->function_len) {
		struct model *model = change->commit->model;
		struct ip_prefix node = ip_network(&prefix.addr, sid->block_len + sid->node_len);

		/* The node's prefix, added below, puts the function inside the SR domain. */
		change_add_to_rib(change, vrf_routes(model->default_vrf, IP6), prefix, RANK_SID,
				  NULL);
		/*
		 * Linux routes an unknown function like any other address, so a mirrored SID does
		 * not drop it.
		 */
		if (owner_is_kernel(change->object->owner))
			change_add_to_rib(change, &model->domain, node, RANK_DEPENDENCY, NULL);
		else
			add_domain_route(change, node, RANK_UNKNOWN_FUNCTION);
	} else {
		add_domain_route(change, prefix, RANK_SID);
	}
	if (sid_as_local_csid(sid, &local))
		add_domain_route(change, ip_sid_prefix(&local), RANK_LOCAL_CSID);
}

static void derive(struct change *change, const void *given, void *out)
{
	const struct sid_spec *spec = given;
	struct sid_value *value = out;
	size_t vlans = SPEC_COUNT(spec->vlans);

	value->sid = structure_of_sid(change->commit->model, &spec->structure);
	value->is_valid = !spec->structure.has_error && validate(change, &value->sid);
	if (value->is_valid)
		add_sid_routes(change, &value->sid);
	value->via = change_use_shared(change, KIND_NEXTHOP_GROUP, &spec->via, USE_VALUE);
	value->vrf = vrf_use(change, &spec->vrf);
	value->policy = change_use_named(change, KIND_POLICY, &spec->policy, USE_VALUE);
	value->port = change_use_named(change, KIND_PORT, &spec->port, USE_VALUE);
	value->bridge = change_use_named(change, KIND_BRIDGE, &spec->bridge, USE_IDENTITY);
	if (!vlans || !(value->vlan_ports = change_alloc(change, vlans * sizeof(void *))))
		return;
	for (size_t i = 0; i < vlans; i++)
		value->vlan_ports[i] = change_use_named(
			change, KIND_PORT, &SPEC_ITEMS(spec->vlans)[i].port, USE_VALUE);
}

static bool keeps_structure(const struct change *change)
{
	const struct sid_value *old = change->old_value, *fresh = change->object->value;

	// NOLINTNEXTLINE(bugprone-suspicious-memory-comparison): unequal padding costs only work
	return old && fresh && memcmp(&old->sid, &fresh->sid, sizeof(old->sid)) == 0;
}

static void mark_address(struct commit *commit, const struct csid_sid *sid)
{
	struct rib_prefix *address = rib_find(vrf_routes(commit->model->default_vrf, IP6),
					      &(struct ip_prefix){ip_from(IP6, &sid->addr), 128});

	if (address)
		rib_mark_changed(address, &commit->prefixes);
}

/* A SID may also be one of the node's addresses, and policies take segment structures from it. */
static void affect(struct change *change, const void *spec, const void *value)
{
	const struct sid_value *own = value;
	struct commit *commit = change->commit;
	struct ip_prefix prefix = ip_sid_prefix(&own->sid);
	struct csid_sid local;

	(void)spec;
	mark_address(commit, &own->sid);
	if (own->is_valid && sid_as_local_csid(&own->sid, &local))
		mark_address(commit, &local);
	if (!keeps_structure(change))
		change_touch_under(change, &commit->model->segments, &prefix);
}

static void check_prefix(struct change *change, const struct csid_sid *sid)
{
	struct ip_prefix prefix = ip_sid_prefix(sid);
	const struct rib_prefix *at =
		rib_find(vrf_routes(change->commit->model->default_vrf, IP6), &prefix);
	const struct rib_entry *other;

	LIST_FOREACH(other, &at->entries, peers) {
		if (other->rank > RANK_ROUTE)
			return;
		if (other->rank == RANK_SID && other->object != change->object &&
		    change_is_later_than(change, other->object)) {
			g_autoptr(GString) origin = g_string_new(NULL);

			print_origin(origin, other->object);
			change_error(change, change->object->spec,
				     "duplicate SID %s, first %s; remove one",
				     ip_prefix_text(&prefix).text, origin->str);
			return;
		}
		/*
		 * The kernel's route for the same prefix cannot be refused. The SID wins over it.
		 */
		if (route_of(other) && !other->is_new && !owner_is_kernel(route_of(other)->owner))
			change_error(
				change, change->object->spec,
				"duplicate prefix: %s is a route of owner \"%s\"; remove the route",
				ip_prefix_text(&prefix).text, route_of(other)->owner->name);
	}
}

static void check(struct change *change)
{
	const struct sid_value *value = change->object->value;

	if (!value || !value->is_valid)
		return;
	check_prefix(change, &value->sid);
	if (value->sid.behavior != CSID_END_B6_ENCAPS || !value->policy)
		return;

	/* End.B6.Encaps pushes the full SRH, whatever the policy's own headend says. */
	const struct policy_value *policy = value->policy->value;

	FOR_EACH(list, policy->lists, policy->list_count)
		if (list->entry_count > CSID_SRH_MAX_ENTRIES)
			change_error(change, NULL,
				     "policy %s fits only a reduced SRH; use End.B6.Encaps.Red",
				     policy->name);
}

void print_sid_action(GString *out, const struct object *sid, enum version version)
{
	const struct sid_spec *spec = spec_in(sid, version);
	const struct sid_value *value = value_in(sid, version);

	for (size_t i = 0; i < SPEC_COUNT(spec->labels); i++)
		g_string_append_printf(out, "%s%u ", i ? "" : "labels ",
				       SPEC_ITEMS(spec->labels)[i]);
	for (size_t i = 0; i < SPEC_COUNT(spec->vlans); i++)
		g_string_append_printf(out, "%svlan %u to %s", i ? ", " : "",
				       SPEC_ITEMS(spec->vlans)[i].vlan,
				       object_name(value->vlan_ports[i]));
	if (value->via)
		nexthop_group_kind.describe(out, value->via, version);
	else if (value->policy)
		g_string_append_printf(out, "policy %s", object_name(value->policy));
	else if (value->port)
		g_string_append_printf(out, "port %s", object_name(value->port));
	else if (value->bridge)
		g_string_append_printf(out, "bridge %s", object_name(value->bridge));
	else if (!SPEC_COUNT(spec->vlans))
		g_string_append_printf(out, "vrf %s", object_name(value->vrf));
}

static void identify(GString *out, const void *spec, const void *value)
{
	if (value) {
		struct ip_prefix prefix = ip_sid_prefix(&((const struct sid_value *)value)->sid);

		g_string_append(out, ip_prefix_text(&prefix).text);
	} else {
		g_string_append(out, ip6_text(spec).text);
	}
}

static void describe(GString *out, const struct object *object, enum version version)
{
	const struct sid_value *value = value_in(object, version);

	print_behavior(out, &value->sid);
	print_lengths(out, &value->sid);
	print_sid_action(g_string_append(out, ", "), object, version);
}

const struct kind_ops sid_kind = {KIND_SID,
				  .noun = "sid",
				  .plural = "sids",
				  .limit = MAX_SIDS,
				  .value_size = sizeof(struct sid_value),
				  .key_of = key_of,
				  .max_duplicates = SIDS_OF_ADDRESS - 1,
				  .derive = derive,
				  .affect = affect,
				  .check = check,
				  .identify = identify,
				  .describe = describe};
