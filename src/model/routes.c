#include "routes.h"

#include "change_error.h"
#include "checks/warnings.h"
#include "kinds/nexthop_group.h"
#include "kinds/port.h"
#include "kinds/vrf.h"

static void link_route(struct commit *commit, struct route *route)
{
	offer_link(&route->offer, &commit->prefixes);
	route->offer.by->route_count++;
	vrf_of_route(route)->route_count++;
	route->owner->route_count++;
	commit->model->route_count++;
}

static void unlink_route(struct commit *commit, struct route *route)
{
	offer_unlink(&route->offer, &commit->prefixes);
	route->offer.by->route_count--;
	vrf_of_route(route)->route_count--;
	route->owner->route_count--;
	commit->model->route_count--;
}

static void remove_route(struct commit *commit, struct route *route, struct route_list *to)
{
	unlink_route(commit, route);
	TAILQ_REMOVE(&route->owner->routes, route, owned);
	TAILQ_INSERT_TAIL(to, route, owned);
	change_release(commit, route->offer.by);
	change_release(commit, vrf_of_route(route));
}

static struct route *find_route(const struct prefix *at, const struct owner *owner,
				unsigned distance, uint32_t metric)
{
	for (const struct offer *offer = offer_of_rank(at, RANK_ROUTE); route_of(offer);
	     offer = LIST_NEXT(offer, peers))
		if (route_of(offer)->owner == owner && offer->metric == metric &&
		    (distance == ANY_DISTANCE || offer->distance == distance))
			return (struct route *)offer;
	return NULL;
}

static struct table *table_for(const struct route_item *item)
{
	return vrf_routes(item->vrf->object, item->prefix.addr.family);
}

static void refuse(struct commit *commit, const struct route_item *item, const char *reason)
{
	faults_add(commit->faults, item->place, "cannot %s %s: %s",
		   commit->transaction->mode == MODE_DELETE ? "delete" : "add",
		   ip_prefix_text(&item->prefix).text, reason);
}

static bool is_own(const struct prefix *at)
{
	return offer_of_rank(at, RANK_SID) || prefix_is_address(at);
}

bool route_is_overridden(const struct offer *route)
{
	bool follows_subnet = false, has_passed = false, has_other_owner = false;

	if (!owner_is_kernel(route_of(route)->owner))
		return false;
	for (const struct offer *offer = offer_of_rank(route->at, RANK_ROUTE); route_of(offer);
	     offer = LIST_NEXT(offer, peers)) {
		follows_subnet |= !has_passed && offer->role == ROUTE_CONNECTED;
		has_passed |= offer == route;
		has_other_owner |= !owner_is_kernel(route_of(offer)->owner);
	}
	return follows_subnet && has_other_owner;
}

static void delete_route(struct commit *commit, const struct route_item *item)
{
	const struct prefix *at = table_find(table_for(item), &item->prefix);
	struct route *route = item->distance == ANY_DISTANCE
				      ? find_route(at, commit->owner, DEFAULT_DISTANCE, 0)
				      : NULL;
	const struct route *other = route_of(offer_of_rank(at, RANK_ROUTE));

	if (route || (route = find_route(at, commit->owner, item->distance, item->metric))) {
		remove_route(commit, route, &commit->removed);
	} else if (commit->transaction->is_mirror) {
		return;
	} else if (other) {
		g_autofree char *reason = g_strdup_printf(
			"there is no such route, but one of owner \"%s\" with distance %u",
			other->owner->name, other->offer.distance);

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
	bool is_passing = commit->transaction->is_passing;
	struct prefix *at =
		table_add(table_for(item), &item->prefix, model->pool, &commit->prefixes);
	struct route *old = find_route(at, commit->owner, item->distance, item->metric), *route;

	if (old && old->offer.by == item->target->object && old->offer.role == item->role &&
	    (is_passing || !old->offer.is_passing)) {
		TAILQ_REMOVE(&commit->owner->routes, old, owned);
		TAILQ_INSERT_TAIL(&commit->kept, old, owned);
		warn_if_route_loses(commit, item, old);
		return;
	}
	if (!at || !(route = pool_alloc(model->pool, sizeof(*route)))) {
		faults_out_of_memory(commit->faults);
		return;
	}
	route->offer = (struct offer){.at = at,
				      .by = item->target->object,
				      .rank = RANK_ROUTE,
				      .distance = item->distance,
				      .role = item->role,
				      .metric = item->metric,
				      .is_passing = is_passing,
				      .is_new = true,
				      .replaces = old};
	route->owner = commit->owner;
	link_route(commit, route);
	TAILQ_INSERT_TAIL(&commit->added, route, owned);
	if (old)
		remove_route(commit, old, &commit->replaced);
	warn_if_route_loses(commit, item, route);
}

static void warm(const struct route_item *items, size_t count)
{
	const struct table *tables[TABLE_WARMED];
	const struct ip_prefix *keys[TABLE_WARMED];
	size_t known = 0;

	FOR_EACH(item, items, MIN(count, TABLE_WARMED))
		if (item->vrf->object) {
			tables[known] = table_for(item);
			keys[known++] = &item->prefix;
		}
	table_warm(tables, keys, known);
}

void routes_stage(struct commit *commit)
{
	size_t count;
	const struct route_item *items = transaction_routes(commit->transaction, &count);

	for (size_t i = 0; i < count && !commit->faults->out_of_memory; i++) {
		/* Many routes in their order share most of each search anyway. */
		if (i % TABLE_WARMED == 0 && count < commit->model->route_count / 16)
			warm(items + i, count - i);
		if (items[i].vrf->object && !items[i].target &&
		    commit->transaction->mode != MODE_SYNC)
			delete_route(commit, &items[i]);
		else if (items[i].vrf->object && items[i].target)
			put_route(commit, &items[i]);
		pace_step(commit->model->pace);
	}
	while (commit->transaction->mode == MODE_SYNC && !TAILQ_EMPTY(&commit->owner->routes)) {
		remove_route(commit, TAILQ_FIRST(&commit->owner->routes), &commit->removed);
		pace_step(commit->model->pace);
	}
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
		const struct target_value *target = route->offer.by->value;

		next = TAILQ_NEXT(route, owned);
		if (route->offer.role == ROUTE_CONNECTED && target->hops && target->hops[0] &&
		    target->hops[0]->kind == KIND_PORT &&
		    !port_is_routed(commit->model, target->hops[0]))
			remove_route(commit, route, &commit->removed);
		pace_step(commit->model->pace);
	}
}

static unsigned count_routes(const struct prefix *at)
{
	unsigned count = 0;

	for (const struct offer *offer = offer_of_rank(at, RANK_ROUTE); route_of(offer);
	     offer = LIST_NEXT(offer, peers))
		count++;
	return count;
}

static void check_route(struct commit *commit, const struct route *route,
			const struct route_item *item)
{
	const struct prefix *at = route->offer.at;
	const struct offer *sid = offer_of_rank(at, RANK_SID);
	const struct change *target = route->offer.by->change;

	if (commit->transaction->is_passing && is_own(at)) {
		refuse(commit, item, "it is one of this node's own SIDs or addresses");
	} else if (sid && !commit->transaction->is_mirror) {
		g_autoptr(GString) origin = g_string_new(NULL);

		print_origin(origin, sid->by);
		faults_add(commit->faults, item->place,
			   "duplicate prefix: %s is the SID %s; remove the route",
			   ip_prefix_text(&at->key).text, origin->str);
	}
	if (count_routes(at) > MAX_ROUTES_OF_PREFIX)
		faults_add(commit->faults, item->place, "more than the limit of %u routes for %s",
			   MAX_ROUTES_OF_PREFIX, ip_prefix_text(&at->key).text);
	/* A target is worked out once, however many routes have it. */
	if (target && target->is_faulty && place_compare(item->place, item->target->place))
		faults_add(commit->faults, item->place, "this route has the fault of line %u too",
			   item->target->place.line);
}

void routes_check(struct commit *commit)
{
	size_t count;
	const struct route_item *item = transaction_routes(commit->transaction, &count);
	const struct route *route;

	/* They were added in the order of their items. */
	TAILQ_FOREACH(route, &commit->added, owned) {
		while (!item->vrf->object || table_for(item) != route->offer.at->table ||
		       item->distance != route->offer.distance ||
		       item->metric != route->offer.metric ||
		       ip_prefix_compare(&item->prefix, &route->offer.at->key))
			item++;
		check_route(commit, route, item);
		pace_step(commit->model->pace);
	}
	if (commit->model->route_count > MAX_ROUTES)
		faults_add(commit->faults, commit->transaction->place,
			   "more than the limit of %u routes", MAX_ROUTES);
}

static void free_routes(struct commit *commit, struct route_list *routes)
{
	for (struct route *route = TAILQ_FIRST(routes), *next; route; route = next) {
		next = TAILQ_NEXT(route, owned);
		pool_release(commit->model->pool, route);
		pace_step(commit->model->pace);
	}
}

void routes_undo(struct commit *commit)
{
	struct route *route;

	TAILQ_FOREACH(route, &commit->added, owned) {
		unlink_route(commit, route);
		pace_step(commit->model->pace);
	}
	free_routes(commit, &commit->added);
	TAILQ_CONCAT(&commit->removed, &commit->replaced, owned);
	TAILQ_CONCAT(&commit->owner->routes, &commit->kept, owned);
	while ((route = TAILQ_FIRST(&commit->removed))) {
		TAILQ_REMOVE(&commit->removed, route, owned);
		TAILQ_INSERT_TAIL(&route->owner->routes, route, owned);
		link_route(commit, route);
		pace_step(commit->model->pace);
	}
}

void routes_finish(struct commit *commit)
{
	struct route *route;

	TAILQ_FOREACH(route, &commit->added, owned) {
		route->offer.is_new = route->offer.replaces = false;
		pace_step(commit->model->pace);
	}
	free_routes(commit, &commit->removed);
	free_routes(commit, &commit->replaced);
	TAILQ_CONCAT(&commit->owner->routes, &commit->kept, owned);
	TAILQ_CONCAT(&commit->owner->routes, &commit->added, owned);
}
