#include "hops.h"

static const char *const keys[] = {"port", "address", "weight", "policy", "recursive", "vrf", NULL};
enum {
	PORT,
	ADDRESS,
	WEIGHT,
	POLICY,
	RECURSIVE,
	VRF
};

static void read_recursion(struct reader *r, const struct fields *f, const struct hop_user *user,
			   struct hop_spec *hop)
{
	const char *vrf = spec_text(&hop->vrf);

	if (f->at[PORT])
		error_at(r, f->at[PORT],
			 "a recursive next hop finds its port by a route; remove one of the two "
			 "keys");
	if (required(r, f, ADDRESS) && hop->has_address && ip_is_link_local(&hop->address))
		error_at(r, f->at[ADDRESS],
			 "no route leads to a link-local address; give its port instead");
	if (user->prefix && ip_covers(user->prefix, &hop->address) &&
	    (!vrf || g_ascii_strcasecmp(vrf, user->vrf) == 0))
		hop->least_match = user->prefix->len + 1;
}

static void read_hop(struct reader *r, const struct fields *f, const struct hop_user *user,
		     struct nexthop_group_spec *nhg)
{
	struct hop_spec *hop = SPEC_APPEND(nhg->hops);

	spec_note_place(r, hop, f->owner);
	spec_read_text(r, &hop->port, f->at[PORT]);
	spec_read_vrf(r, &hop->vrf, f->at[VRF]);
	hop->weight = read_number(r, f->at[WEIGHT], 1, UINT16_MAX, 1);
	hop->is_recursive = read_flag(r, f->at[RECURSIVE]);
	hop->has_address = read_unicast(r, f->at[ADDRESS], &hop->address);
	if (hop->has_address && user->family == IP6 && hop->address.family == IP4)
		error_at(r, f->at[ADDRESS], "IPv6 packets need an IPv6 next hop; %s is IPv4",
			 ip_text(&hop->address).text);
	if (hop->is_recursive)
		read_recursion(r, f, user, hop);
	else if (f->at[PORT] && f->at[VRF])
		error_at(
			r, f->at[VRF],
			"a next hop with a port is in that port's VRF; remove one of the two keys");
	else if (!f->at[ADDRESS] && !f->at[VRF])
		required(r, f, PORT);
	if (!f->at[PORT] && !nhg->vrf.at)
		draft_text(&r->spec, &nhg->vrf, user->vrf);
}

static void read_list(struct reader *r, node_ref list, bool is_backup, const struct hop_user *user,
		      struct nexthop_group_spec *nhg)
{
	if (item_count(list) > MAX_PATHS) {
		error_at(r, list, "more than the limit of %u next hops", MAX_PATHS);
		return;
	}
	FOR_EACH_ITEM(r, item, list) {
		struct fields f = {item, "a next hop", keys, {[ADDRESS] = item}};

		if (item->kind != TREE_TEXT && !read_fields(r, item, f.what, keys, &f))
			continue;
		if (!f.at[POLICY]) {
			read_hop(r, &f, user, nhg);
			continue;
		}
		if (!is_backup || item_count(list) > 1 || f.at[PORT] || f.at[ADDRESS])
			error_at(r, item,
				 "a policy is not a next hop; write \"policy: NAME\" on the "
				 "route, or \"backup: {policy: NAME}\"");
		spec_read_text(r, &nhg->backup_policy, f.at[POLICY]);
	}
}

void read_hops(struct reader *r, node_ref via, node_ref backup, const struct hop_user *user,
	       struct nexthop_group_spec *nhg)
{
	DRAFT_RESERVE(&r->spec, nhg->hops, item_count(via) + item_count(backup));
	read_list(r, via, /*is_backup=*/false, user, nhg);
	nhg->via_count = SPEC_COUNT(nhg->hops);
	read_list(r, backup, /*is_backup=*/true, user, nhg);
}

static void write_list(struct printer *p, const char *key, const struct hop_spec *hops,
		       size_t count)
{
	if (!count)
		return;
	put_open(p, key, '[');
	FOR_EACH(hop, hops, count) {
		put_open(p, NULL, '{');
		put_spec_text(p, keys[PORT], &hop->port);
		if (hop->has_address)
			put_text(p, keys[ADDRESS], ip_text(&hop->address).text);
		if (hop->is_recursive)
			put_flag(p, keys[RECURSIVE], true);
		put_spec_text(p, keys[VRF], &hop->vrf);
		if (hop->weight != 1)
			put_number(p, keys[WEIGHT], hop->weight);
		put_close(p, '}');
	}
	put_close(p, ']');
}

void write_hops(struct printer *p, const struct nexthop_group_spec *nhg)
{
	write_list(p, "via", SPEC_ITEMS(nhg->hops), nhg->via_count);
	write_list(p, "backup", SPEC_ITEMS(nhg->hops) + nhg->via_count,
		   SPEC_COUNT(nhg->hops) - nhg->via_count);
	if (!nhg->backup_policy.at)
		return;
	put_open(p, "backup", '{');
	put_spec_text(p, keys[POLICY], &nhg->backup_policy);
	put_close(p, '}');
}
