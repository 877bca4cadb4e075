#include "actions.h"

#include <linux/lwtunnel.h>
#include <linux/seg6_iptunnel.h>
#include <linux/seg6_local.h>

#include "fib/kinds/port.h"
#include "kernel/mirror/nexthops.h"
#include "kernel/mirror/sids.h"
#include "model/kinds/nexthop_group.h"
#include "model/kinds/sid.h"

static int compare_texts(const void *a, const void *b, void *unused G_GNUC_UNUSED)
{
	return strcmp(a, b);
}

/* The paths of a route: their weights, by their texts. */
static GTree *new_paths(void)
{
	return g_tree_new_full(compare_texts, NULL, g_free, NULL);
}

/*
 * Adds a path, and frees `text`. Equal next hops add their weights, but equal segment lists count
 * once.
 */
static void add_path(GTree *paths, GString *text, unsigned weight, bool is_list)
{
	unsigned before = GPOINTER_TO_UINT(g_tree_lookup(paths, text->str));

	g_tree_insert(paths, g_string_free(text, false),
		      GUINT_TO_POINTER(is_list ? before ?: weight : before + weight));
}

static void print_paths(GString *out, GTree *paths)
{
	for (GTreeNode *path = g_tree_node_first(paths); path; path = g_tree_node_next(path)) {
		g_string_append(out, g_tree_node_key(path));
		if (g_tree_nnodes(paths) > 1)
			g_string_append_printf(out, " weight %u%s",
					       GPOINTER_TO_UINT(g_tree_node_value(path)),
					       g_tree_node_next(path) ? ", " : "");
	}
}

/* Either of `gateway` and `port` may be NULL. */
static void print_next_hop(GString *out, const struct ip_addr *gateway, const char *port,
			   bool has_link)
{
	if (gateway)
		g_string_append_printf(out, "via %s%s", ip_text(gateway).text, port ? " " : "");
	if (port)
		g_string_append_printf(out, "on %s%s", port, has_link ? "" : " (no link)");
}

/* Names match in any letter case. */
static void print_vrf(GString *out, const char *name)
{
	g_autofree char *lower = g_ascii_strdown(name ?: "?", -1);

	g_string_append_printf(out, "vrf %s", lower);
}

static void print_sid(struct action *action, const struct csid_sid *sid)
{
	struct csid_sid plain = {.behavior = sid->behavior, .pops = sid->pops};

	print_behavior(action->text, &plain);
	g_string_append_c(action->text, ' ');
	if (sid->flavor != CSID_PLAIN)
		g_string_printf(action->flavor, " (%s %u/%u)", csid_flavor_name(sid->flavor),
				sid->block_len, sid->node_len);
}

/* The actions of the node's RIB entries. */

static void print_list(GString *out, const struct list_spec *list)
{
	SPEC_EACH(segment, list->segments)
		g_string_append_printf(out, " %s", ip6_text(&segment->sid.addr).text);
}

static void add_lists(GTree *paths, const struct policy_spec *policy)
{
	SPEC_EACH(list, policy->lists) {
		GString *text = g_string_new(headend_names[policy->headend]);

		print_list(text, list);
		if (policy->has_source)
			g_string_append_printf(text, " from %s",
					       ip_text(policy_source(policy)).text);
		add_path(paths, text, list->weight, /*is_list=*/true);
	}
}

static void print_nhg(GString *out, const struct object *nhg)
{
	const struct nexthop_group_spec *spec = nhg->spec;
	const struct nexthop_group_value *value = nhg->value;
	g_autoptr(GTree) paths = new_paths();

	for (unsigned i = 0; i < spec->via_count; i++) {
		const struct hop_spec *hop = &SPEC_ITEMS(spec->hops)[i];
		const struct fib_interface *port =
			value->hops[i]->kind == KIND_PORT ? fib_port(value->hops[i]) : NULL;
		GString *text = g_string_new(NULL);

		if (hop_is_vrf(hop))
			print_vrf(text, object_name(value->hops[i]));
		else
			print_next_hop(text, hop->has_address ? &hop->address : NULL,
				       port ? port->name : NULL, port && port->link->up);
		add_path(paths, text, hop->weight, /*is_list=*/false);
	}
	if (value->policy)
		add_lists(paths, value->policy->spec);
	print_paths(out, paths);
	if (!g_tree_nnodes(paths))
		g_string_append(out, spec->is_local ? "local" : ACTION_DROPS);
}

static void print_own_sid(struct action *action, const struct sid_value *value)
{
	print_sid(action, &value->sid);
	if (value->via)
		print_nhg(action->text, value->via);
	else if (value->policy)
		print_list(g_string_append(action->text, "into"),
			   SPEC_ITEMS(((const struct policy_spec *)value->policy->spec)->lists));
	else if (value->port)
		print_next_hop(action->text, NULL, object_name(value->port),
			       fib_port(value->port)->link->up);
	else
		print_vrf(action->text, object_name(value->vrf));
}

static void begin(struct action *action)
{
	g_string_truncate(action->text, 0);
	g_string_truncate(action->flavor, 0);
	action->leaves_the_node = false;
}

void action_of_rib_entry(struct action *action, const struct rib_entry *rib_entry)
{
	begin(action);
	if (!rib_entry || rib_entry->rank == RANK_BROADCAST ||
	    rib_entry->rank == RANK_UNKNOWN_FUNCTION)
		g_string_append(action->text, ACTION_DROPS);
	else if (rib_entry->rank == RANK_LOCAL || rib_entry->rank == RANK_ANYCAST ||
		 rib_entry->rank == RANK_ENTROPY_SOURCE)
		g_string_append(action->text, "local");
	else if (rib_entry->rank == RANK_CONNECTED)
		print_next_hop(action->text, NULL, object_name(rib_entry->object),
			       fib_port(rib_entry->object)->link->up);
	else if (rib_entry->rank == RANK_ROUTE)
		print_nhg(action->text, rib_entry->object);
	else
		print_own_sid(action, rib_entry->object->value);
}

/* The actions of the kernel's routes. */

struct kernel_route {
	struct action *action;
	const struct batch *batch;
	const struct view *view;
	const struct route_info *route;
};

static void print_link(GString *out, const struct kernel_route *k, const struct ip_addr *gateway,
		       uint32_t index)
{
	const struct view_link *link = view_link(k->view, index),
			       *port = view_egress(&k->batch->view, index);
	const struct view_link *carrier = port ? view_link(k->view, port->is.index) : NULL;

	k->action->leaves_the_node |= !port || !port->port;
	print_next_hop(out, gateway,
		       port && port->port ? port->port
		       : link             ? link->is.name
					  : "?",
		       carrier && carrier->is.has_carrier);
}

/*
 * Prints segments, which are stored with the last one first. The first `skipped` entries are no
 * segments.
 */
static void print_segments(GString *out, const struct segments_info *list, size_t skipped)
{
	for (size_t i = list->count; i > skipped; i--)
		g_string_append_printf(out, " %s", ip6_text(&list->segments[i - 1]).text);
	if (list->source)
		g_string_append_printf(out, " from %s", ip6_text(list->source).text);
	if (list->has_hmac)
		g_string_append(out, " with an HMAC");
}

static void print_kernel_sid(const struct kernel_route *k, const struct hop_info *hop)
{
	GString *out = k->action->text;
	struct sid_info info;

	if (!parse_sid(hop->encap, &info) || mirror_behavior(info.action) == CSID_BEHAVIOR_COUNT) {
		g_string_append_printf(out, "seg6local action %u", info.action);
		return;
	}

	bool shifts = info.flavors >> SEG6_LOCAL_FLV_OP_NEXT_CSID & 1 && k->route->prefix.len < 128;
	struct csid_sid sid = {.behavior = mirror_behavior(info.action),
			       .flavor = shifts ? CSID_NEXT : CSID_PLAIN,
			       .pops = mirror_pops(info.flavors),
			       .block_len = info.block_len,
			       .node_len = info.csid_len};
	const struct ip_addr *gateway = info.has_gateway ? &info.gateway : NULL;

	print_sid(k->action, &sid);
	if (info.list.count)
		print_segments(g_string_append(out, "into"), &info.list, 0);
	else if (info.index || (gateway && ip_is_link_local(gateway)))
		print_link(out, k, gateway, info.index ?: hop->index);
	else if (gateway)
		print_next_hop(out, gateway, NULL, /*has_link=*/true);
	else
		print_vrf(out, batch_vrf_of_table(k->batch, info.table ?: RT_TABLE_MAIN));
}

static void add_kernel_path(GTree *paths, const struct kernel_route *k, struct hop_info hop)
{
	const struct view_link *link = view_link(k->view, hop.index);
	GString *text = g_string_new(NULL);
	struct segments_info list;
	bool is_list = hop.encap_type == LWTUNNEL_ENCAP_SEG6 && parse_segments(hop.encap, &list) &&
		       mirror_headend(list.mode) != HEADEND_COUNT;

	mirror_resolve_hop(k->view, &hop);
	if (is_list)
		print_segments(g_string_append(text, headend_names[mirror_headend(list.mode)]),
			       &list, list.mode == SEG6_IPTUN_MODE_INLINE);
	else if (hop.encap_type)
		g_string_printf(text, "encapsulation of type %u", hop.encap_type);
	else if (link && mirror_hop_discards(link, k->route->table))
		g_string_append(text, ACTION_DROPS);
	else if (link && link->is.kind == LINK_VRF)
		print_vrf(text, batch_vrf_of_table(k->batch, link->is.number));
	else
		print_link(text, k, hop.has_gateway ? &hop.gateway : NULL, hop.index);
	add_path(paths, text, hop.weight, is_list);
}

void action_of_route(struct action *action, const struct batch *batch, const struct view *view,
		     struct route_info *route)
{
	struct kernel_route k = {action, batch, view, route};
	g_autoptr(GTree) paths = new_paths();

	begin(action);
	if (route->nexthop)
		mirror_expand(view, route);
	if (route->type != RTN_UNICAST) {
		g_string_append(action->text, route->type == RTN_LOCAL || route->type == RTN_ANYCAST
						      ? "local"
						      : ACTION_DROPS);
		return;
	}
	if (route->hop_count == 1 && route->hops->encap_type == LWTUNNEL_ENCAP_SEG6_LOCAL) {
		print_kernel_sid(&k, route->hops);
	} else {
		FOR_EACH(hop, route->hops, MIN(route->hop_count, MAX_PATHS))
			add_kernel_path(paths, &k, *hop);
		print_paths(action->text, paths);
	}
	if (route->hop_count > MAX_PATHS)
		g_string_append_printf(action->text, ", and %u more paths",
				       route->hop_count - MAX_PATHS);
	if (route->unused.what)
		g_string_append_printf(action->text, ", with its %s %u", route->unused.what,
				       route->unused.number);
}
