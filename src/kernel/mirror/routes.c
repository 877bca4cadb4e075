#include "routes.h"

#include <linux/lwtunnel.h>

#include "model/kinds/nexthop_group.h"
#include "model/kinds/settings.h"
#include "model/kinds/vrf.h"
#include "nexthops.h"
#include "sids.h"

#define EXPIRY_MARGIN_MS 20
#define EXPIRED_RECHECK_MS 1000 /* a router advertisement renews an expired route in silence */

/*
 * Whether a route needs no mirroring: it is for addresses that are never routed, or the node has it
 * already.
 */
static bool is_implied(const struct batch *batch, const struct route_info *route)
{
	if (route->type == RTN_MULTICAST)
		return true;
	if (route->protocol != RTPROT_KERNEL || (route->hop_count && route->hops->has_gateway))
		return false;

	const struct view_link *link =
		route->hop_count ? view_link(&batch->view, route->hops->index) : NULL;

	return (route->prefix.len >= 8 && !ip_is_routable(&route->prefix.addr)) ||
	       (link && link->port && !link->has_routes);
}

static enum route_role role_of(const struct route_info *route)
{
	if (route->protocol != RTPROT_KERNEL && route->table != RT_TABLE_LOCAL)
		return ROUTE_PLAIN;
	if (route->type == RTN_LOCAL || route->type == RTN_ANYCAST)
		return route->type == RTN_LOCAL ? ROUTE_LOCAL : ROUTE_ANYCAST;
	return route->type == RTN_BROADCAST ||
			       (route->type == RTN_UNICAST && route->protocol == RTPROT_KERNEL)
		       ? ROUTE_CONNECTED
		       : ROUTE_PLAIN;
}

/* Linux looks in its local table first, and a VRF's table has its own addresses. */
static bool comes_first(const struct route_info *route)
{
	return route->table == RT_TABLE_LOCAL || role_of(route) >= ROUTE_LOCAL;
}

static bool is_sid(const struct route_info *route)
{
	return route->hop_count && route->hops->encap_type == LWTUNNEL_ENCAP_SEG6_LOCAL &&
	       !route->is_selective;
}

/*
 * Whether the kernel's lookups pass over a route, because it has expired or all its paths are dead.
 */
static bool is_dead(const struct route_info *route)
{
	return route->expires_ms < 0 || (route->has_dead_path && !route->hop_count);
}

/* The model's route for a key, or with `any_metric` for its prefix; NULL if there is none. */
static const struct rib_entry *mirrored_route(const struct batch *batch,
					      const struct route_key *key, bool any_metric)
{
	const char *name = batch_vrf_of_table(batch, key->table);
	const struct object *vrf = name ? store_named(batch->model, KIND_VRF, name) : NULL;
	const struct rib_prefix *at = vrf ? rib_find(vrf_routes(vrf, IP6), &key->prefix) : NULL;

	for (const struct rib_entry *rib_entry = rib_entry_of_rank(at, RANK_ROUTE);
	     route_of(rib_entry); rib_entry = LIST_NEXT(rib_entry, peers))
		if ((any_metric || rib_entry->metric == key->metric) &&
		    owner_is_kernel(route_of(rib_entry)->owner))
			return rib_entry;
	return NULL;
}

/* Whether the route was added beside another of its key, or is a new IPv6 multipath route. */
static bool is_appended(const struct nlmsghdr *message)
{
	return message->nlmsg_type == RTM_NEWROUTE &&
	       (message->nlmsg_flags & (NLM_F_CREATE | NLM_F_EXCL | NLM_F_REPLACE)) == NLM_F_CREATE;
}

/* IPv6 announces the deletion of one path as it does that of a route with one path. */
static bool may_leave_paths(const struct batch *batch, const struct route_info *route,
			    const struct route_key *key)
{
	if (route->is_multipath || route->nexthop)
		return false;

	const struct rib_entry *old = mirrored_route(batch, key, /*any_metric=*/false);

	return route_key_state(&batch->keys, key) == KEY_HAS_MORE_PATHS ||
	       route_key_pending(&batch->keys, key) == PENDING_MULTIPATH ||
	       (old && ((const struct nexthop_group_spec *)old->object->spec)->via_count > 1);
}

/* Whether a message leaves open what the kernel now has for its key. */
static bool is_ambiguous(const struct batch *batch, const struct nlmsghdr *message,
			 const struct route_info *route, const struct route_key *key)
{
	if (route_key_state(&batch->keys, key) == KEY_HAS_MORE_ROUTES)
		return true;
	if (key->prefix.addr.family == IP4 || (is_appended(message) && !route->is_multipath))
		return is_appended(message);
	/* A SID is in use only while no route of its prefix has a lower metric. */
	if (is_sid(route) && (route_key_pending(&batch->keys, key) ||
			      mirrored_route(batch, key, /*any_metric=*/true)))
		return true;
	if (message->nlmsg_type == RTM_DELROUTE)
		return may_leave_paths(batch, route, key);
	return is_appended(message) &&
	       (route_key_pending(&batch->keys, key) ||
		mirrored_route(batch, key, /*any_metric=*/false) ||
		skips_reason(&batch->skips[SKIPS_OF_ROUTES], route_label(key).text));
}

/*
 * Follows a dump, and returns whether the kernel would use this route before the earlier ones of
 * its key. It takes the first that is not dead, and in IPv6 the highest preference.
 */
static bool wins_key(struct batch *batch, const struct route_info *route,
		     const struct route_key *key)
{
	struct dump_position *at = &batch->dumped;

	if (at->key.table != key->table || ip_prefix_compare(&at->key.prefix, &key->prefix))
		*at = (struct dump_position){.preference = -1};
	else if (at->key.metric != key->metric)
		at->preference = -1;
	else
		route_key_set_state(&batch->keys, key, KEY_HAS_MORE_ROUTES);
	at->key = *key;
	/* A dump leaves out the routes that stand between the paths of an IPv6 multipath route. */
	if (route->is_multipath &&
	    route_key_earlier_state(&batch->keys, key) == KEY_HAS_MORE_ROUTES)
		route_key_set_state(&batch->keys, key, KEY_HAS_MORE_ROUTES);
	if (is_dead(route) || route->preference <= at->preference)
		return false;
	if (at->preference >= 0)
		skips_remove(&batch->skips[SKIPS_OF_ROUTES], route_label(key).text);
	at->preference = (int8_t)route->preference;
	return true;
}

/* Returns whether a message that is not part of a dump can be applied. If not, a sync is due. */
static bool can_apply(struct batch *batch, const struct nlmsghdr *message,
		      const struct route_info *route, const struct route_key *key)
{
	if (is_ambiguous(batch, message, route, key)) {
		if (is_appended(message) && !route->is_multipath)
			route_key_set_state(&batch->keys, key, KEY_HAS_MORE_ROUTES);
		return false;
	}
	if (key->prefix.addr.family == IP6)
		route_key_add_pending(&batch->keys, key,
				      route->is_multipath ? PENDING_MULTIPATH : PENDING_ROUTE);
	return true;
}

static void note_expiry(struct batch *batch, const struct route_info *route)
{
	int64_t wait = route->expires_ms < 0 ? EXPIRED_RECHECK_MS
					     : (int64_t)route->expires_ms + EXPIRY_MARGIN_MS;

	if (route->expires_ms)
		batch->next_expiry = MIN(batch->next_expiry, g_get_monotonic_time() + wait * 1000);
}

static bool has_room(const struct batch *batch)
{
	size_t count, others = batch->model->route_count;
	const struct owner *own = store_find_owner(batch->model, OWNER_KERNEL);

	transaction_routes(&batch->transaction, &count);
	if (own && batch->transaction.mode == MODE_SYNC)
		others -= own->route_count;
	return others + count < MAX_ROUTES;
}

/* Keeps the list of what is left out as exact as its limit allows. */
static void note_problem(struct batch *batch, const struct nlmsghdr *message,
			 const struct route_key *key, const GString *problem)
{
	struct skips *skips = &batch->skips[SKIPS_OF_ROUTES];
	bool is_gone = message->nlmsg_type == RTM_DELROUTE,
	     syncs = batch->transaction.mode == MODE_SYNC;

	if (!problem->len && (syncs || !skips_count(skips)))
		return;

	struct route_label label = route_label(key);
	bool was_listed = !syncs && skips_remove(skips, label.text);

	if (problem->len && !was_listed && skips->unlisted &&
	    (is_gone || message->nlmsg_flags & NLM_F_REPLACE))
		skips->unlisted--;
	if (problem->len && !is_gone)
		skips_add(skips, label.text, "%s", problem->str);
}

static void submit(struct batch *batch, const struct route_info *route, const struct route_key *key,
		   const char *vrf, bool has_nhg)
{
	struct transaction *transaction = &batch->transaction;
	struct route_item item = {
		.prefix = key->prefix,
		.distance = comes_first(route) ? 0 : kernel_settings(batch->model)->distance,
		.role = role_of(route),
		.metric = key->metric,
		.table = key->table,
		.place = batch_place(batch),
		.vrf = transaction_vrf(transaction, vrf, batch_place(batch))};

	if (has_nhg)
		item.nhg = transaction_nexthop_group(
			transaction, &(struct item){.kind = KIND_NEXTHOP_GROUP,
						    .place = batch_place(batch),
						    .spec = batch->draft.bytes,
						    .spec_size = batch->draft.size});
	if (item.vrf && (item.nhg || transaction->mode != MODE_SYNC))
		transaction_route(transaction, &item);
}

/*
 * Drafts the route's next-hop group, and returns whether it has one. `problem` says what is left
 * out.
 */
static bool draft_route(struct batch *batch, struct route_info *route, const char *vrf,
			GString *problem)
{
	bool has_nhg = false;

	if (!vrf)
		g_string_assign(problem, "its table is no VRF's");
	else if (batch->transaction.mode == MODE_SYNC && !has_room(batch))
		g_string_printf(problem, "the node has its limit of %u routes", MAX_ROUTES);
	else if (!is_sid(route))
		has_nhg = mirror_nexthops(batch, route, problem);
	else if (route->hop_count > 1)
		g_string_assign(problem, "a SID uses only the first of its paths");
	if (!problem->len && route->unused.what)
		g_string_printf(problem, "it is mirrored without its %s %u", route->unused.what,
				route->unused.number);
	return has_nhg;
}

static enum key_state key_state_of(const struct batch *batch, const struct route_info *route,
				   bool has_nhg, unsigned paths)
{
	const struct nexthop_group_spec *nhg = (const void *)batch->draft.bytes;

	if (route->is_selective || comes_first(route))
		return KEY_HAS_MORE_ROUTES;
	return route->prefix.addr.family == IP6 && route->is_multipath && !route->nexthop &&
			       (route->has_dead_path || !has_nhg || nhg->via_count != paths)
		       ? KEY_HAS_MORE_PATHS
		       : KEY_EXACT;
}

void mirror_route(struct batch *batch, const struct nlmsghdr *message)
{
	bool is_gone = message->nlmsg_type == RTM_DELROUTE,
	     syncs = batch->transaction.mode == MODE_SYNC;
	GString *problem = g_string_truncate(batch->problem, 0);
	struct route_info route;

	if (!parse_route(message, &route) || is_implied(batch, &route))
		return;

	struct route_key key = {route.prefix, route.table, route.metric};
	const char *vrf = batch_vrf_of_table(batch, route.table);

	/* A nexthop object that is not known is newer than the dump of those, or gone. */
	if ((route.nexthop && !mirror_expand(&batch->view, &route) && !is_gone) ||
	    (!syncs &&
	     (!can_apply(batch, message, &route, &key) || (!is_gone && !has_room(batch))))) {
		batch->needs_sync = true;
		return;
	}
	if (!is_gone)
		note_expiry(batch, &route);
	if (syncs && !route.is_selective && !wins_key(batch, &route, &key))
		return;

	unsigned paths = route.hop_count;
	bool is_hidden = syncs && batch->dumped.has_usable, is_used = !is_gone && !is_dead(&route);
	const struct hop_info *sid = is_sid(&route) && is_used ? route.hops : NULL;
	bool has_nhg = draft_route(batch, &route, vrf, problem) && is_used;

	route_key_set_state(&batch->keys, &key,
			    is_gone ? KEY_EXACT : key_state_of(batch, &route, has_nhg, paths));
	note_problem(batch, message, &key, problem);
	if (!vrf || route.is_selective)
		return;
	batch->dumped.has_usable = true;
	submit(batch, &route, &key, vrf, has_nhg);
	mirror_sid(batch, &key, sid, is_hidden);
}
