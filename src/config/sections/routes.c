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

static struct item *read_target(struct reader *r, const struct fields *f,
				const struct hop_user *user)
{
	struct target_spec *target = spec_begin(r, f->owner, sizeof(*target));
	bool discard = read_flag(r, f->at[DISCARD]),
	     has_segments = f->at[SEGMENTS] || f->at[SEGMENT_LISTS];

	if (!target)
		return NULL;
	target->is_local = read_flag(r, f->at[LOCAL]);
	if ((item_count(f->at[VIA]) > 0) + !!f->at[POLICY] + has_segments + discard +
		    target->is_local !=
	    1)
		fault(r, f->owner,
		      "a route needs exactly one of \"via\", \"policy\", \"segments\", \"local: "
		      "true\" and "
		      "\"discard: true\"");
	if ((discard || target->is_local) && f->at[BACKUP])
		fault(r, f->at[BACKUP], "a route that %s has no use for a backup; remove it",
		      discard ? "discards" : "is local");
	if (f->at[HEADEND] && !has_segments)
		fault(r, f->at[HEADEND], "headend goes with segments; remove it");
	if (f->at[SOURCE] && !has_segments)
		fault(r, f->at[SOURCE], "source goes with segments; remove it");
	spec_read_text(r, &target->policy, f->at[POLICY]);
	read_hops(r, f->at[VIA], f->at[BACKUP], user, target);
	if (has_segments)
		read_inline_policy(r, f->owner, f->at[HEADEND], f->at[SEGMENTS],
				   f->at[SEGMENT_LISTS], f->at[SOURCE], &target->segments);

	struct item item = spec_end(r, KIND_TARGET, f->owner);

	return transaction_target(r->transaction, &item);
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
		fault(r, f.at[HEADEND], "an SRH can be inserted only into IPv6; use H.Encaps.Red");
	if (route.vrf && !reads_only_keys(r))
		route.target = read_target(
			r, &f,
			&(struct hop_user){has_prefix ? route.prefix.addr.family : IP_FAMILIES,
					   has_prefix ? &route.prefix : NULL,
					   spec_text(route.vrf->spec)});
	if (has_prefix && !r->faults->out_of_memory)
		transaction_route(r->transaction, &route);
}

void read_routes(struct reader *r, node_ref list)
{
	if (!buffer_reserve(&r->transaction->routes, item_count(list) * sizeof(struct route_item)))
		faults_out_of_memory(r->faults);
	FOR_EACH_ITEM(r, item, list)
		if (!r->faults->out_of_memory)
			read_route(r, item);
}

void write_route(struct printer *p, const struct model *model, const struct route *route)
{
	const struct target_spec *target = route->offer.by->spec;

	put_text(p, keys[PREFIX], ip_prefix_text(&route->offer.at->key).text);
	if (vrf_of_route(route) != model->default_vrf)
		put_text(p, keys[VRF], object_name(vrf_of_route(route)));
	if (route->offer.distance != DEFAULT_DISTANCE)
		put_number(p, keys[DISTANCE], route->offer.distance);
	put_spec_text(p, keys[POLICY], &target->policy);
	if (SPEC_COUNT(target->segments))
		write_policy_lists(p, (const void *)SPEC_ITEMS(target->segments));
	else if (!target->policy.at && !target->via_count)
		put_flag(p, keys[target->is_local ? LOCAL : DISCARD], true);
	write_hops(p, target);
}
