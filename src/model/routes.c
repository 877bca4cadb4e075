#include "routes.h"

#include "change_error.h"
#include "checks/warnings.h"
#include "kinds/nexthop_group.h"
#include "kinds/port.h"
#include "kinds/vrf.h"

static void link_route(struct commit *commit, struct route *route)
{
	rib_link(&route->rib_entry, &commit->prefixes);
	route->rib_entry.object->route_count++;
	vrf_of_route(route)->route_count++;
	route->owner->route_count++;
	commit->model->route_count++;
}

static void unlink_route(struct commit *commit, struct route *route)
{
	rib_unlink(&route->rib_entry, &commit->prefixes);
	route->rib_entry.object->route_count--;
	vrf_of_route(route)->route_count--;
	route->owner->route_count--;
	commit->model->route_count--;
}

static void remove_route(struct commit *commit, struct route *route, struct route_list *to)
{
	unlink_route(commit, route);
	TAILQ_REMOVE(&route->owner->routes, route, owned);
	TAILQ_INSERT_TAIL(to, route, owned);
	change_release(commit, route->rib_entry.object);
	change_release(commit, vrf_of_route(route));
}

static struct route *find_route(const struct rib_prefix *at, const struct owner *owner,
				unsigned distance, uint32_t metric)
{
	for (const struct rib_entry *rib_entry = rib_entry_of_rank(at, RANK_ROUTE);
	     route_of(rib_entry); rib_entry = LIST_NEXT(rib_entry, peers))
		if (route_of(rib_entry)->owner == owner && rib_entry->metric == metric &&
		    (distance == ANY_DISTANCE || rib_entry->distance == distance))
			return (struct route *)rib_entry;
	return NULL;
}

static struct rib *rib_for(const struct route_item *item)
{
	return vrf_routes(item->vrf->object, item->prefix.addr.family);
}

static void refuse(struct commit *commit, const struct route_item *item, const char *reason)
{
	diag_add(commit->errors, item->place, "cannot %s %s: %s",
		 commit->transaction->mode == MODE_DELETE ? "delete" : "add",
		 ip_prefix_text(&item->prefix).text, reason);
}

static bool is_own(const struct rib_prefix *at)
{
	return rib_entry_of_rank(at, RANK_SID) || prefix_is_address(at);
}

bool route_is_overridden(const struct rib_entry *route)
{
	bool follows_subnet = false, has_passed = false, has_other_owner = false;

	if (!owner_is_kernel(route_of(route)->owner))
		return false;
	for (const struct rib_entry *rib_entry = rib_entry_of_rank(route->at, RANK_ROUTE);
	     route_of(rib_entry); rib_entry = LIST_NEXT(rib_entry, peers)) {
		follows_subnet |= !has_passed && rib_entry->role == ROUTE_CONNECTED;
		has_passed |= rib_entry == route;
		has_other_owner |= !owner_is_kernel(route_of(rib_entry)->owner);
	}
	return follows_subnet && has_other_owner;
}

static void delete_route(struct commit *commit, const struct route_item *item)
{
	const struct rib_prefix *at = rib_find(rib_for(item), &item->prefix);
	struct route *route = item->distance == ANY_DISTANCE
				      ? find_route(at, commit->owner, DEFAULT_DISTANCE, 0)
				      : NULL;
	const struct route *other = route_of(rib_entry_of_rank(at, RANK_ROUTE));

	if (route || (route = find_route(at, commit->owner, item->distance, item->metric))) {
		remove_route(commit, route, &commit->removed);
	} else if (commit->transaction->is_mirror) {
		return;
	} else if (other) {
		g_autofree char *reason = g_strdup_printf(
			"there is no such route, but one of owner \"%s\" with distance %u",
			other->owner->name, other->rib_entry.distance);

		refuse(commit, item, reason);
	} else {
		refuse(commit, item,
		       is_own(at) ? "it is one of this node's own SIDs or addresses"
				  : "there is no such route");
	}
}

static void put_route(struct commit *commit, const struct route_item *item)
{
	struct model *model = commit->model;
	bool is_temporary = commit->transaction->is_temporary || item->is_temporary;
	struct rib_prefix *at =
		rib_add(rib_for(item), &item->prefix, model->pool, &commit->prefixes);
	struct route *old = find_route(at, commit->owner, item->distance, item->metric), *route;

	if (old && old->rib_entry.object == item->nhg->object &&
	    old->rib_entry.role == item->role && (is_temporary || !old->rib_entry.is_temporary)) {
		TAILQ_REMOVE(&commit->owner->routes, old, owned);
		TAILQ_INSERT_TAIL(&commit->kept, old, owned);
		warn_if_route_loses(commit, item, old);
		return;
	}
	if (!at || !(route = pool_alloc(model->pool, sizeof(*route)))) {
		diag_out_of_memory(commit->errors);
		return;
	}
	route->rib_entry = (struct rib_entry){.at = at,
					      .object = item->nhg->object,
					      .rank = RANK_ROUTE,
					      .distance = item->distance,
					      .role = item->role,
					      .metric = item->metric,
					      .is_temporary = is_temporary,
					      .is_new = true,
					      .replaces = old};
	route->owner = commit->owner;
	link_route(commit, route);
	TAILQ_INSERT_TAIL(&commit->added, route, owned);
	if (old)
		remove_route(commit, old, &commit->replaced);
	warn_if_route_loses(commit, item, route);
}

static void prefetch(const struct route_item *items, size_t count)
{
	const struct rib *tables[RIB_PREFETCH_BATCH];
	const struct ip_prefix *keys[RIB_PREFETCH_BATCH];
	size_t known = 0;

	FOR_EACH(item, items, MIN(count, RIB_PREFETCH_BATCH))
		if (item->vrf->object) {
			tables[known] = rib_for(item);
			keys[known++] = &item->prefix;
		}
	rib_prefetch(tables, keys, known);
}

void routes_stage(struct commit *commit)
{
	size_t count;
	const struct route_item *items = transaction_routes(commit->transaction, &count);

	for (size_t i = 0; i < count && !commit->errors->out_of_memory; i++) {
		/*
		 * A large, sorted batch shares most of each search, and gains nothing from
		 * prefetching.
		 */
		if (i % RIB_PREFETCH_BATCH == 0 && count < commit->model->route_count / 16)
			prefetch(items + i, count - i);
		if (items[i].vrf->object && !items[i].nhg && commit->transaction->mode != MODE_SYNC)
			delete_route(commit, &items[i]);
		else if (items[i].vrf->object && items[i].nhg)
			put_route(commit, &items[i]);
		yield_step(commit->model->yield);
	}
	while (commit->transaction->mode == MODE_SYNC && !TAILQ_EMPTY(&commit->owner->routes)) {
		remove_route(commit, TAILQ_FIRST(&commit->owner->routes), &commit->removed);
		yield_step(commit->model->yield);
	}
}

static bool has_unrouted_port(const struct model *model, const struct object *nhg)
{
	const struct nexthop_group_spec *spec = nhg->spec;
	const struct nexthop_group_value *value = nhg->value;

	FOR_EACH(hop, value->hops, value->hops ? SPEC_COUNT(spec->hops) : 0)
		if (*hop && (*hop)->kind == KIND_PORT && !port_is_routed(model, *hop))
			return true;
	return false;
}

void routes_remove_connected(struct commit *commit)
{
	struct owner *kernel = store_find_owner(commit->model, OWNER_KERNEL);
	bool is_needed = false;

	FOR_EACH_CHANGE(change, commit, KIND_PORT)
		is_needed |= change->old_spec && !port_is_routed(commit->model, change->object);
	if (!is_needed || !kernel || kernel == commit->owner)
		return;
	for (struct route *route = TAILQ_FIRST(&kernel->routes), *next; route; route = next) {
		next = TAILQ_NEXT(route, owned);
		if ((route->rib_entry.role == ROUTE_CONNECTED || commit->transaction->is_undo) &&
		    has_unrouted_port(commit->model, route->rib_entry.object))
			remove_route(commit, route, &commit->removed);
		yield_step(commit->model->yield);
	}
}

static unsigned count_routes(const struct rib_prefix *at)
{
	unsigned count = 0;

	for (const struct rib_entry *rib_entry = rib_entry_of_rank(at, RANK_ROUTE);
	     route_of(rib_entry); rib_entry = LIST_NEXT(rib_entry, peers))
		count++;
	return count;
}

static void check_route(struct commit *commit, const struct route *route,
			const struct route_item *item)
{
	const struct rib_prefix *at = route->rib_entry.at;
	const struct rib_entry *sid = rib_entry_of_rank(at, RANK_SID);
	const struct change *nhg = route->rib_entry.object->change;

	if (commit->transaction->is_temporary && is_own(at)) {
		refuse(commit, item, "it is one of this node's own SIDs or addresses");
	} else if (sid && !commit->transaction->is_mirror) {
		g_autoptr(GString) origin = g_string_new(NULL);

		print_origin(origin, sid->object);
		diag_add(commit->errors, item->place,
			 "duplicate prefix: %s is the SID %s; remove the route",
			 ip_prefix_text(&at->key).text, origin->str);
	}
	if (count_routes(at) > MAX_ROUTES_OF_PREFIX)
		diag_add(commit->errors, item->place, "more than the limit of %u routes for %s",
			 MAX_ROUTES_OF_PREFIX, ip_prefix_text(&at->key).text);
	/* A next-hop group is derived once, so its other routes get the error here. */
	if (nhg && nhg->has_error && place_compare(item->place, item->nhg->place))
		diag_add(commit->errors, item->place, "this route has the fault of line %u too",
			 item->nhg->place.line);
}

void routes_check(struct commit *commit)
{
	size_t count;
	const struct route_item *item = transaction_routes(commit->transaction, &count);
	const struct route *route;

	/* The routes were added in the order of their items, so one pass pairs them. */
	TAILQ_FOREACH(route, &commit->added, owned) {
		while (!item->vrf->object || rib_for(item) != route->rib_entry.at->rib ||
		       item->distance != route->rib_entry.distance ||
		       item->metric != route->rib_entry.metric ||
		       ip_prefix_compare(&item->prefix, &route->rib_entry.at->key))
			item++;
		check_route(commit, route, item);
		yield_step(commit->model->yield);
	}
	if (commit->model->route_count > MAX_ROUTES)
		diag_add(commit->errors, commit->transaction->place,
			 "more than the limit of %u routes", MAX_ROUTES);
}

static void free_routes(struct commit *commit, struct route_list *routes)
{
	for (struct route *route = TAILQ_FIRST(routes), *next; route; route = next) {
		next = TAILQ_NEXT(route, owned);
		pool_release(commit->model->pool, route);
		yield_step(commit->model->yield);
	}
}

void routes_undo(struct commit *commit)
{
	struct route *route;

	TAILQ_FOREACH(route, &commit->added, owned) {
		unlink_route(commit, route);
		yield_step(commit->model->yield);
	}
	free_routes(commit, &commit->added);
	TAILQ_CONCAT(&commit->removed, &commit->replaced, owned);
	TAILQ_CONCAT(&commit->owner->routes, &commit->kept, owned);
	while ((route = TAILQ_FIRST(&commit->removed))) {
		TAILQ_REMOVE(&commit->removed, route, owned);
		TAILQ_INSERT_TAIL(&route->owner->routes, route, owned);
		link_route(commit, route);
		yield_step(commit->model->yield);
	}
}

void routes_finish(struct commit *commit)
{
	struct route *route;

	TAILQ_FOREACH(route, &commit->added, owned) {
		route->rib_entry.is_new = route->rib_entry.replaces = false;
		yield_step(commit->model->yield);
	}
	free_routes(commit, &commit->removed);
	free_routes(commit, &commit->replaced);
	TAILQ_CONCAT(&commit->owner->routes, &commit->kept, owned);
	TAILQ_CONCAT(&commit->owner->routes, &commit->added, owned);
}
