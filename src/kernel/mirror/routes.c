#include "routes.h"

#include <linux/lwtunnel.h>

#include "model/kinds/settings.h"
#include "model/kinds/target.h"
#include "model/kinds/vrf.h"
#include "sids.h"
#include "targets.h"

/* Those that follow from a port's addresses, and those for what is never routed. */
static bool is_implied(const struct batch *batch, const struct route_news *route)
{
	const struct ip_prefix *prefix = &route->prefix;
	bool is_host = prefix->len == ip_bits(prefix->addr.family);

	if (route->type == RTN_BROADCAST || route->type == RTN_MULTICAST ||
	    route->type == RTN_ANYCAST)
		return true;
	if (route->protocol != RTPROT_KERNEL || route->hop_count != 1 || route->hops->has_gateway)
		return false;

	const struct view_link *link = view_link(&batch->view, route->hops->index);

	return !ip_is_routable(&prefix->addr) ||
	       (link && link->port && (route->type == RTN_LOCAL || !is_host));
}

static size_t hops_in_model(const struct batch *batch, const char *vrf_name,
			    const struct route_key *key)
{
	const struct object *vrf = store_named(batch->model, KIND_VRF, vrf_name);
	const struct prefix *at = vrf ? table_find(vrf_routes(vrf, IP6), &key->prefix) : NULL;

	for (const struct offer *offer = offer_of_rank(at, RANK_ROUTE); route_of(offer);
	     offer = LIST_NEXT(offer, peers))
		if (offer->metric == key->metric && owner_is_kernel(route_of(offer)->owner)) {
			const struct target_spec *target = offer->by->spec;

			return SPEC_COUNT(target->segments) ? MAX_PATHS : target->via_count;
		}
	return 0;
}

/* Whether the message leaves open what the kernel has for its key. */
static bool is_ambiguous(struct batch *batch, const struct nlmsghdr *message,
			 const struct route_news *route, const char *vrf,
			 const struct route_key *key)
{
	bool is_ip6 = route->prefix.addr.family == IP6;

	batch->has_ip6_multipath |= is_ip6 && route->is_multipath;
	/* One was added beside another of its metric. In IPv6 that is how paths are added. */
	if (message->nlmsg_type == RTM_NEWROUTE)
		return (message->nlmsg_flags & (NLM_F_CREATE | NLM_F_EXCL | NLM_F_REPLACE)) ==
			       NLM_F_CREATE &&
		       !(is_ip6 && route->is_multipath);
	/* The deletion of one path of IPv6 looks like that of a route with one. */
	return is_ip6 && vrf && !route->nexthop && route->hop_count && route->hops->has_gateway &&
	       (hops_in_model(batch, vrf, key) > route->hop_count ||
		(batch->has_ip6_multipath && !route->is_multipath));
}

/* A dump has them in a row, and the first is the one in use. */
static bool is_twin(struct batch *batch, const struct route_key *key)
{
	const struct route_key last = batch->last_dumped;

	batch->last_dumped = *key;
	if (last.table != key->table || last.metric != key->metric ||
	    ip_prefix_compare(&last.prefix, &key->prefix))
		return false;
	batch->has_twins = true;
	return true;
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

static void submit(struct batch *batch, const struct route_key *key, const char *vrf, bool is_local,
		   bool has_target)
{
	struct transaction *transaction = &batch->transaction;
	/* Linux looks in its local table first. */
	struct route_item item = {key->prefix,
				  is_local ? 0 : kernel_settings(batch->model)->distance,
				  key->metric, batch_place(batch, key->table),
				  transaction_vrf(transaction, vrf, batch_place(batch, 0))};

	if (has_target)
		item.target = transaction_target(transaction,
						 &(struct item){.kind = KIND_TARGET,
								.place = batch_place(batch, 0),
								.spec = batch->draft.bytes,
								.spec_size = batch->draft.size});
	if (item.vrf && (item.target || transaction->mode != MODE_SYNC))
		transaction_route(transaction, &item);
}

void mirror_route(struct batch *batch, const struct nlmsghdr *message)
{
	bool is_gone = message->nlmsg_type == RTM_DELROUTE,
	     syncs = batch->transaction.mode == MODE_SYNC;
	struct route_news route;

	if (!parse_route(message, &route) || is_implied(batch, &route))
		return;

	struct route_key key = {route.prefix, route.table, route.metric};
	const char *vrf = batch_vrf_of_table(batch, route.table);
	GString *problem = g_string_truncate(batch->problem, 0);

	if (syncs && !route.is_selective && is_twin(batch, &key)) {
		if (route.type != RTN_LOCAL)
			note_problem(
				batch, message, &key,
				g_string_assign(
					problem,
					"of several with this metric, only the first is used"));
		return;
	}
	if (!syncs &&
	    (is_ambiguous(batch, message, &route, vrf, &key) || (!is_gone && !has_room(batch)))) {
		batch->needs_sync = true;
		return;
	}
	batch->needs_sync |=
		!syncs && batch->has_twins && (is_gone || message->nlmsg_flags & NLM_F_REPLACE);
	/* Its nexthop object is newer than the dump of those, or gone. Its own news follows. */
	if (route.nexthop && !mirror_expand(&batch->view, &route) && !is_gone) {
		batch->needs_sync = true;
		return;
	}

	bool is_sid = route.hop_count && route.hops->encap_type == LWTUNNEL_ENCAP_SEG6_LOCAL &&
		      !route.is_selective;
	bool has_target = false;

	if (!vrf)
		g_string_assign(problem, "its table is no VRF's");
	else if (syncs && !has_room(batch))
		g_string_printf(problem, "the node has its limit of %u routes", MAX_ROUTES);
	else if (!is_sid)
		has_target = mirror_target(batch, &route, vrf, problem) && !is_gone;
	note_problem(batch, message, &key, problem);
	if (!vrf || route.is_selective)
		return;
	submit(batch, &key, vrf, route.type == RTN_LOCAL, has_target);
	mirror_sid(batch, &key, is_sid && !is_gone ? route.hops : NULL);
}
