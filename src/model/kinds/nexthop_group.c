#include "nexthop_group.h"

#include "model/change_error.h"
#include "policy.h"
#include "port.h"
#include "vrf.h"

/*
 * Returns the one port whose subnet holds `address`, or NULL if there is none or several. Linux
 * lets the ports of a VRF share a subnet. Among such ports, the first that is not shut down wins.
 */
static struct object *search_ports(const struct rib *subnets, const struct ip_addr *address)
{
	struct ip_prefix host = ip_host(address);
	const struct rib_entry *found = NULL, *rib_entry;

	for (const struct rib_prefix *at = rib_cover(subnets, &host); at; at = rib_next_cover(at))
		LIST_FOREACH(rib_entry, &at->entries, peers) {
			const struct port_value *port = rib_entry->object->value,
						*best = found ? found->object->value : port;

			if (port != best && (port->has_prefix_routes || best->has_prefix_routes ||
					     port->vrf != best->vrf))
				return NULL;
			if (!found || port->shutdown < best->shutdown ||
			    (port->shutdown == best->shutdown && found->at == at &&
			     strcmp(object_name(rib_entry->object), object_name(found->object)) <
				     0))
				found = rib_entry;
		}
	return found ? found->object : NULL;
}

/* Finds the port of a next hop that names none. A SID has no VRF, so its port may be in any. */
static struct object *find_port(struct change *change, const struct hop_spec *hop,
				struct object *vrf, struct object *old)
{
	struct model *model = change->commit->model;
	enum ip_family family = hop->address.family;
	struct object *port = NULL;

	change_add_to_rib(change,
			  vrf ? &((struct vrf *)vrf)->next_hops[family] : &model->next_hops[family],
			  ip_host(&hop->address), RANK_DEPENDENCY, NULL);
	if (!ip_is_link_local(&hop->address))
		port = search_ports(vrf ? &((struct vrf *)vrf)->subnets[family]
					: &model->subnets[family],
				    &hop->address);
	if (port)
		change_use(change, port, USE_VALUE);
	else if (old && !old->spec)
		change_use(change, old, USE_VALUE); /* the port's removal gets the error */
	else
		change_error(change, hop,
			     "a next hop needs \"port\" unless just one port's subnet holds its "
			     "address, "
			     "%s; "
			     "add that key, or \"recursive: true\" to follow a route",
			     ip_text(&hop->address).text);
	return port;
}

static struct object *derive_hop(struct change *change, const struct hop_spec *hop,
				 const struct nexthop_group_value *value, struct object *old)
{
	struct object *vrf = hop->vrf.at ? vrf_use(change, &hop->vrf) : value->vrf;

	if (hop->is_recursive || hop_is_vrf(hop))
		return vrf ? vrf : change->commit->model->default_vrf;
	if (hop->port.at)
		return change_use_named(change, KIND_PORT, &hop->port, USE_VALUE);
	return hop->has_address ? find_port(change, hop, vrf, old) : NULL;
}

static void derive(struct change *change, const void *spec, void *out)
{
	const struct nexthop_group_spec *nhg = spec;
	const struct nexthop_group_value *old = change->old_value;
	struct nexthop_group_value *value = out;
	size_t count = SPEC_COUNT(nhg->hops);

	value->policy = change_use_named(change, KIND_POLICY, &nhg->policy, USE_IDENTITY)
				?: change_use_shared(change, KIND_INLINE_POLICY, &nhg->segments,
						     USE_IDENTITY);
	value->backup_policy =
		change_use_named(change, KIND_POLICY, &nhg->backup_policy, USE_IDENTITY);
	value->vrf = nhg->vrf.at ? vrf_use(change, &nhg->vrf) : NULL;
	if (!count || !(value->hops = change_alloc(change, count * sizeof(void *))))
		return;
	for (size_t i = 0; i < count; i++)
		value->hops[i] = derive_hop(change, &SPEC_ITEMS(nhg->hops)[i], value,
					    old ? old->hops[i] : NULL);
}

static void check(struct change *change)
{
	const struct nexthop_group_spec *nhg = change->object->spec;
	const struct nexthop_group_value *value = change->object->value;

	for (size_t i = 0; nhg && i < SPEC_COUNT(nhg->hops); i++) {
		const struct hop_spec *hops = SPEC_ITEMS(nhg->hops);

		if (!hops[i].is_recursive && !hop_is_vrf(&hops[i]))
			port_require_routed(change, &hops[i].port, value->hops[i]);
		for (size_t k = i < nhg->via_count ? 0 : nhg->via_count; k < i; k++)
			if (value->hops[i] && value->hops[i] == value->hops[k] &&
			    ip_equal(&hops[i].address, &hops[k].address))
				change_error(change, &hops[i],
					     "duplicate next hop; remove it and raise the weight");
	}
}

static void print_hops(GString *out, const struct nexthop_group_spec *nhg,
		       const struct nexthop_group_value *value, size_t first, size_t end)
{
	for (size_t i = first; i < end; i++) {
		const struct hop_spec *hop = &SPEC_ITEMS(nhg->hops)[i];

		g_string_append(out, i == first ? " " : ", ");
		if (hop->has_address)
			g_string_append_printf(out, "%s %s", ip_text(&hop->address).text,
					       hop->is_recursive ? "recursive in " : "on ");
		g_string_append_printf(out, "%s%s", hop_is_vrf(hop) ? "vrf " : "",
				       object_name(value->hops[i]));
		if (hop->weight != 1)
			g_string_append_printf(out, " weight %u", hop->weight);
	}
}

static void describe(GString *out, const struct object *object, enum version version)
{
	const struct nexthop_group_spec *nhg = spec_in(object, version);
	const struct nexthop_group_value *value = value_in(object, version);

	if (SPEC_COUNT(nhg->segments))
		g_string_append_printf(
			out, "segments %s",
			((const struct policy_value *)value_in(value->policy, version))->name);
	else if (value->policy)
		g_string_append_printf(out, "policy %s", object_name(value->policy));
	else
		g_string_append(out,
				nhg->via_count ? "via" : (nhg->is_local ? "local" : "discard"));
	print_hops(out, nhg, value, 0, nhg->via_count);
	if (value->backup_policy)
		g_string_append_printf(out, "; backup policy %s",
				       object_name(value->backup_policy));
	else if (SPEC_COUNT(nhg->hops) > nhg->via_count)
		g_string_append(out, "; backup");
	print_hops(out, nhg, value, nhg->via_count, SPEC_COUNT(nhg->hops));
}

const struct kind_ops nexthop_group_kind = {KIND_NEXTHOP_GROUP,
					    .noun = "target",
					    .limit = SIZE_MAX, /* each has a route or a SID */
					    .value_size = sizeof(struct nexthop_group_value),
					    .is_shared = true,
					    .derive = derive,
					    .check = check,
					    .describe = describe};
