#include "routes.h"

#include "hops.h"
#include "model/kinds/vrf.h"
#include "policies.h"

static const char *const keys[] = {"prefix",        "vrf",      "via",      "policy",  "discard",
				   "backup",        "distance", "segments", "headend", "local",
				   "segment-lists", "source",   NULL};
enum {
	PREFIX,
	VRF,
	VIA,
	POLICY,
	DISCARD,
	BACKUP,
	DISTANCE,
	SEGMENTS,
	HEADEND,
	LOCAL,
	SEGMENT_LISTS,
	SOURCE
};

static struct item *read_nhg(struct reader *r, const struct fields *f, const struct hop_user *user)
{
	struct nexthop_group_spec *nhg = spec_begin(r, f->owner, sizeof(*nhg));
	bool discard = read_flag(r, f->at[DISCARD]),
	     has_segments = f->at[SEGMENTS] || f->at[SEGMENT_LISTS];

	if (!nhg)
		return NULL;
	nhg->is_local = read_flag(r, f->at[LOCAL]);
	if ((item_count(f->at[VIA]) > 0) + !!f->at[POLICY] + has_segments + discard +
		    nhg->is_local !=
	    1)
		error_at(r, f->owner,
			 "a route needs exactly one of \"via\", \"policy\", \"segments\", \"local: "
			 "true\" and "
			 "\"discard: true\"");
	if ((discard || nhg->is_local) && f->at[BACKUP])
		error_at(r, f->at[BACKUP], "a route that %s has no use for a backup; remove it",
			 discard ? "discards" : "is local");
	if (f->at[HEADEND] && !has_segments)
		error_at(r, f->at[HEADEND], "headend goes with segments; remove it");
	if (f->at[SOURCE] && !has_segments)
		error_at(r, f->at[SOURCE], "source goes with segments; remove it");
	spec_read_text(r, &nhg->policy, f->at[POLICY]);
	read_hops(r, f->at[VIA], f->at[BACKUP], user, nhg);
	if (has_segments)
		read_inline_policy(r, f, f->at[HEADEND], f->at[SEGMENTS], f->at[SEGMENT_LISTS],
				   f->at[SOURCE], &nhg->segments);

	struct item item = spec_end(r, KIND_NEXTHOP_GROUP, f->owner);

	return transaction_nexthop_group(r->transaction, &item);
}

static void read_route(struct reader *r, node_ref item)
{
	struct route_item route = {.place = item->place};
	struct fields f;

	r->object_count++;
	if (!read_fields(r, item, "a route", keys, &f))
		return;

	bool has_prefix = read_network(r, required(r, &f, PREFIX), &route.prefix);
	const char *vrf = read_name(r, f.at[VRF]) ?: DEFAULT_VRF;

	route.distance = read_number(r, f.at[DISTANCE], 0, UINT8_MAX,
				     reads_only_keys(r) ? ANY_DISTANCE : DEFAULT_DISTANCE);
	route.vrf = name_vrf(r, vrf, f.at[VRF] ? f.at[VRF] : item);
	if (has_prefix && route.prefix.addr.family == IP4 && f.at[HEADEND] &&
	    f.at[HEADEND]->kind == TREE_TEXT &&
	    g_ascii_strncasecmp(tree_text(&r->tree, f.at[HEADEND]), "H.Insert",
				strlen("H.Insert")) == 0)
		error_at(r, f.at[HEADEND],
			 "an SRH can be inserted only into IPv6; use H.Encaps.Red");
	if (route.vrf && !reads_only_keys(r))
		route.nhg = read_nhg(
			r, &f,
			&(struct hop_user){has_prefix ? route.prefix.addr.family : IP_FAMILIES,
					   has_prefix ? &route.prefix : NULL,
					   spec_text(route.vrf->spec)});
	if (has_prefix && !r->errors->out_of_memory)
		transaction_route(r->transaction, &route);
}

void read_routes(struct reader *r, node_ref list)
{
	if (!buffer_reserve(&r->transaction->routes, item_count(list) * sizeof(struct route_item)))
		diag_out_of_memory(r->errors);
	FOR_EACH_ITEM(r, item, list)
		if (!r->errors->out_of_memory)
			read_route(r, item);
}

void write_route(struct printer *p, const struct model *model, const struct route *route)
{
	put_text(p, keys[PREFIX], ip_prefix_text(&route->rib_entry.at->key).text);
	if (vrf_of_route(route) != model->default_vrf)
		put_text(p, keys[VRF], object_name(vrf_of_route(route)));
	if (route->rib_entry.distance != DEFAULT_DISTANCE)
		put_number(p, keys[DISTANCE], route->rib_entry.distance);
	write_route_target(p, route->rib_entry.object->spec);
}

void write_route_target(struct printer *p, const struct nexthop_group_spec *nhg)
{
	put_spec_text(p, keys[POLICY], &nhg->policy);
	if (SPEC_COUNT(nhg->segments))
		write_policy_lists(p, (const void *)SPEC_ITEMS(nhg->segments));
	else if (!nhg->policy.at && !nhg->via_count)
		put_flag(p, keys[nhg->is_local ? LOCAL : DISCARD], true);
	write_hops(p, nhg);
}
