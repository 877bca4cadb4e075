#include "nexthops.h"

#include <linux/lwtunnel.h>
#include <linux/seg6_iptunnel.h>
#include <stdlib.h>

#include "model/kinds/nexthop_group.h"
#include "sids.h"

#define SEGMENTS_ROOM (256 * sizeof(struct structure_spec))

bool mirror_expand(const struct view *view, struct route_info *route)
{
	const struct nexthop_info *nexthop = view_nexthop(view, route->nexthop);

	if (!nexthop)
		return false;
	for (size_t i = 0; i < MAX(nexthop->member_count, 1); i++) {
		const struct nexthop_grp *entry =
			nexthop->member_count ? &nexthop->members[i] : NULL;
		const struct nexthop_info *member = entry ? view_nexthop(view, entry->id) : nexthop;

		if (member && member->is_blackhole)
			route->type = RTN_BLACKHOLE;
		if (member && !route->unused.what)
			route->unused = member->unused.what ? member->unused : nexthop->unused;
		if (!member || route->hop_count++ >= MAX_PATHS)
			continue;
		route->hops[route->hop_count - 1] = member->hop;
		/* Since Linux 6.12 the byte after the weight holds its upper half. */
		if (entry)
			route->hops[route->hop_count - 1].weight =
				1 + entry->weight + 256 * (&entry->weight)[1];
	}
	return true;
}

static bool refuse(GString *problem, const char *reason)
{
	g_string_assign(problem, reason);
	return false;
}

static int by_segments(const void *left, const void *right)
{
	const struct segments_info *a = left, *b = right;

	return (int)a->count - (int)b->count
		       ?: memcmp(a->segments, b->segments, a->count * sizeof(*a->segments));
}

static bool has_same_source(const struct segments_info *a, const struct segments_info *b)
{
	return a->source && b->source ? !memcmp(a->source, b->source, sizeof(*a->source))
				      : a->source == b->source;
}

enum headend mirror_headend(int mode)
{
	if (mode == SEG6_IPTUN_MODE_INLINE)
		return HEADEND_INSERT;
	if (mode == SEG6_IPTUN_MODE_ENCAP)
		return HEADEND_ENCAPS;
	return mode == SEG6_IPTUN_MODE_ENCAP_RED ? HEADEND_ENCAPS_RED : HEADEND_COUNT;
}

/*
 * Drafts a seg6 route as an inline policy. Its gateways are left out, since the node's own route to
 * the first segment fails over sooner. FRR repeats a list for each gateway, so equal lists count
 * once.
 */
static bool draft_policy(struct batch *batch, const struct route_info *route,
			 struct nexthop_group_spec *nhg, GString *problem)
{
	struct weighted {
		struct segments_info list;
		uint32_t weight;
	} lists[MAX_PATHS];
	size_t count = 0;

	FOR_EACH(hop, route->hops, route->hop_count) {
		struct segments_info *list = &lists[count].list;
		size_t first = 0;

		if (hop->encap_type != LWTUNNEL_ENCAP_SEG6 || !parse_segments(hop->encap, list) ||
		    list->mode != lists->list.mode || !has_same_source(list, &lists->list))
			return refuse(problem, "its paths are not all encapsulated alike");
		if (list->has_hmac || mirror_headend(list->mode) == HEADEND_COUNT)
			return refuse(problem,
				      "only the seg6 modes encap, encap.red and inline are "
				      "mirrored, with no HMAC");
		/* Linux keeps entry 0 free for the packet's own destination. */
		if (list->mode == SEG6_IPTUN_MODE_INLINE && list->count < 2)
			return refuse(problem, "it inserts no segment");
		list->segments += list->mode == SEG6_IPTUN_MODE_INLINE;
		list->count -= list->mode == SEG6_IPTUN_MODE_INLINE;
		while (by_segments(&lists[first], list) != 0)
			first++;
		if (first == count)
			lists[count++].weight = MIN(hop->weight, UINT16_MAX);
	}
	qsort(lists, count, sizeof(*lists), by_segments);

	struct ip_addr source =
		lists->list.source ? ip_from(IP6, lists->list.source) : (struct ip_addr){0};

	if (lists->list.source && !ip_is_routable(&source))
		return refuse(problem, "its tunnel source is not a routable address");
	if (!lists->list.source && !batch->has_source)
		return refuse(
			problem,
			"the node has no source address; set one with: ip sr tunsrc set ADDRESS");

	struct sourced_policy_spec *spec =
		draft_begin_inner(&batch->draft, &nhg->segments,
				  lists->list.source ? sizeof(*spec) : sizeof(spec->policy));
	struct policy_spec *policy = &spec->policy;

	if ((policy->has_source = lists->list.source))
		spec->source = source;
	policy->headend = mirror_headend(lists->list.mode);
	DRAFT_RESERVE(&batch->draft, policy->lists, count);
	FOR_EACH(each, lists, count)
		mirror_segments(batch, &each->list, count > 1 ? each->weight : 1, policy);
	draft_end_inner(&batch->draft, &nhg->segments);
	return true;
}

static int by_way(const void *left, const void *right)
{
	const struct hop_info *a = left, *b = right;

	return (a->index > b->index) - (a->index < b->index)
		       ?: memcmp(&a->gateway, &b->gateway, sizeof(a->gateway));
}

void mirror_resolve_hop(const struct view *view, struct hop_info *hop)
{
	const struct view_link *link = view_link(view, hop->index);

	if (!link)
		return;
	if (link->is.kind == LINK_VRF ||
	    (hop->gateway.family == IP4 && view_has_address(link, &hop->gateway))) {
		hop->has_gateway = false;
		hop->gateway = (struct ip_addr){0};
	}
	hop->index = view_egress(view, hop->index)->is.index;
}

bool mirror_hop_discards(const struct view_link *link, uint32_t table)
{
	return link->is.kind == LINK_SINK ||
	       (link->is.kind == LINK_VRF && link->is.number == table);
}

/*
 * Whether a path can be mirrored. If not, it sets `problem`, unless the kernel discards those
 * packets too.
 */
static bool is_usable(const struct batch *batch, const struct route_info *route,
		      const struct hop_info *hop, GString *problem)
{
	const struct view_link *link = view_link(&batch->view, hop->index);

	if (hop->encap_type)
		return refuse(problem, "it has an encapsulation other than seg6");
	if (hop->has_gateway &&
	    (!ip_is_unicast(&hop->gateway) || hop->gateway.family > route->prefix.addr.family))
		return refuse(problem, "its gateway cannot be a neighbor's address");
	if (link && mirror_hop_discards(link, route->table))
		return false;
	if (link && (link->port || (link->is.kind == LINK_VRF && batch_vrf_of_link(batch, link))))
		return true;
	g_string_printf(problem, "it leads out of %s, which is not one of the node's ports",
			link ? link->is.name : "an unknown interface");
	return false;
}

/* Leaves the usable paths, each once and in one order, since the kernel tells them in several. */
static void merge_hops(const struct batch *batch, struct route_info *route, GString *problem)
{
	struct hop_info *end = route->hops;
	bool has_lost_path = false;

	FOR_EACH(hop, route->hops, route->hop_count)
		mirror_resolve_hop(&batch->view, hop);
	qsort(route->hops, route->hop_count, sizeof(*route->hops), by_way);
	FOR_EACH(hop, route->hops, route->hop_count) {
		if (!is_usable(batch, route, hop, problem))
			has_lost_path = true;
		else if (end > route->hops && by_way(end - 1, hop) == 0)
			end[-1].weight += hop->weight;
		else
			*end++ = *hop;
	}
	route->hop_count = end - route->hops;
	if (has_lost_path && route->hop_count && !problem->len)
		g_string_assign(problem,
				"one of its paths discards, and the node uses only the others");
}

static bool draft_hops(struct batch *batch, struct route_info *route,
		       struct nexthop_group_spec *nhg, GString *problem)
{
	merge_hops(batch, route, problem);
	DRAFT_RESERVE(&batch->draft, nhg->hops, route->hop_count);
	FOR_EACH(info, route->hops, route->hop_count) {
		const struct view_link *link = view_link(&batch->view, info->index);
		struct hop_spec *hop = SPEC_APPEND(nhg->hops);

		hop->weight = route->hop_count > 1 ? MIN(info->weight, UINT16_MAX) : 1;
		hop->address = info->gateway;
		hop->has_address = info->has_gateway;
		/*
		 * A VRF device looks the packet up in its own table, which is how FRR leaks routes.
		 */
		if (!draft_text(&batch->draft, &hop->port, link->port))
			batch_name_vrf(batch, &hop->vrf, batch_vrf_of_link(batch, link));
	}
	nhg->via_count = route->hop_count;
	/* A route whose only paths lead to a loopback or a dummy discards. */
	return route->hop_count || !problem->len;
}

/* Drafts a throw route. Linux goes on to its next table, which after a VRF's is the main one. */
static bool draft_throw(struct batch *batch, const struct route_info *route,
			struct nexthop_group_spec *nhg, GString *problem)
{
	if (route->table == RT_TABLE_LOCAL)
		return refuse(problem, "a throw route in the local table is not mirrored");
	if (route->table == RT_TABLE_MAIN)
		return !refuse(
			problem,
			"a throw route discards, since the node has no table after the main one");
	DRAFT_RESERVE(&batch->draft, nhg->hops, 1);

	struct hop_spec *hop = SPEC_APPEND(nhg->hops);

	nhg->via_count = hop->weight = 1;
	batch_name_vrf(batch, &hop->vrf, DEFAULT_VRF);
	return true;
}

bool mirror_nexthops(struct batch *batch, struct route_info *route, GString *problem)
{
	struct nexthop_group_spec *nhg =
		batch_draft(batch, sizeof(*nhg),
			    sizeof(struct sourced_policy_spec) +
				    MAX_PATHS * (SEGMENTS_ROOM + sizeof(struct hop_spec)));

	if (route->is_selective)
		return refuse(problem, "it depends on the source or the type of service");
	nhg->is_local = route->type == RTN_LOCAL || route->type == RTN_ANYCAST;
	/* RFC 2644: a directed broadcast is not forwarded. */
	if (nhg->is_local || route->type == RTN_BLACKHOLE || route->type == RTN_UNREACHABLE ||
	    route->type == RTN_PROHIBIT || route->type == RTN_BROADCAST)
		return true;
	if (route->type == RTN_THROW)
		return draft_throw(batch, route, nhg, problem);
	if (route->type != RTN_UNICAST)
		return refuse(problem, "it is of a type that the node does not have");
	if (!route->hop_count)
		return false;
	if (route->hop_count > MAX_PATHS) {
		g_string_printf(problem, "only %u of its %u paths are used", MAX_PATHS,
				route->hop_count);
		route->hop_count = MAX_PATHS;
	}
	return route->hops->encap_type == LWTUNNEL_ENCAP_SEG6
		       ? draft_policy(batch, route, nhg, problem)
		       : draft_hops(batch, route, nhg, problem);
}
