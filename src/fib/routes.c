#include "routes.h"

#include "kinds/nexthop_group.h"
#include "kinds/sid.h"
#include "kinds/vrf.h"
#include "model/kinds/nexthop_group.h"
#include "model/kinds/sid.h"
#include "model/kinds/vrf.h"
#include "model/routes.h"
#include "paths/groups.h"

/* A prefix's `compiled` is first its new entry, and then its old one with this added. */
#define PUBLISHED 1U

#define FOR_EACH_CHANGED(prefix, commit) \
	for (struct prefix * (prefix) = (commit)->prefixes.first; (prefix); \
	     (prefix) = (prefix)->next_changed, pace_step((commit)->model->pace)) \
		if ((prefix)->table->compiled)

static struct lpm *lpm_of(const struct prefix *prefix)
{
	return prefix->table->compiled;
}

static u128 key_of(const struct prefix *prefix)
{
	return bits_load(prefix->key.addr.bytes);
}

static bool holds_structures(const struct fib *fib, const struct lpm *lpm)
{
	return lpm == &fib->tables.locators || lpm == &fib->tables.structures;
}

/* NULL for the tables that belong to none. */
static struct fib_vrf *vrf_of(const struct fib *fib, const struct prefix *prefix)
{
	struct lpm *lpm = lpm_of(prefix);

	return holds_structures(fib, lpm) || lpm == &fib->tables.domain
		       ? NULL
		       : CONTAINER_OF(lpm - prefix->key.addr.family, struct fib_vrf, routes);
}

static fib_entry entry_of_offer(const struct offer *offer)
{
	switch (offer->rank) {
	case RANK_ROUTE:
		return offer->role == ROUTE_ANYCAST ? FIB_ANYCAST : entry_of(offer->by);
	case RANK_SID:
	case RANK_CONNECTED:
		return entry_of(offer->by);
	case RANK_LOCAL_CSID:
		return fib_local_csid_entry(offer->by);
	case RANK_BROADCAST:
		return FIB_DISCARD;
	case RANK_ANYCAST:
		return FIB_ANYCAST;
	case RANK_UNKNOWN_FUNCTION:
		return FIB_UNKNOWN_FUNCTION;
	default:
		return FIB_LOCAL;
	}
}

static bool may_vanish(const struct offer *offer)
{
	return route_of(offer) && target_may_vanish(part_of(offer->by));
}

static bool may_be_unresolved(const struct offer *offer)
{
	const struct group *group = group_of(entry_of_offer(offer));

	return (group && group->recurses) || may_vanish(offer);
}

/* The best offer; or if that is a route all the routes, and then the next if they may need it. */
static unsigned list_candidates(const struct model *model, const struct prefix *prefix,
				const struct offer *candidates[MAX_ROUTES_OF_PREFIX + 1])
{
	const struct offer *offer = LIST_FIRST(&prefix->offers);
	unsigned count = 0;
	bool needs_next = true;

	/* An address that is a SID as well keeps its behavior. */
	if (offer && prefix->key.len == 128 && fib_is_local(entry_of_offer(offer)))
		offer = sid_at_address(model, prefix) ?: offer;

	const struct offer *first = offer;
	bool has_several = offer && LIST_NEXT(offer, peers);

	/* An address is never down, so nothing stands by for it. */
	if (offer && route_is_address(offer)) {
		candidates[0] = offer;
		return 1;
	}
	/* The second pass adds the kernel's routes that are overridden. */
	for (unsigned pass = 0; pass <= has_several && needs_next; pass++)
		for (offer = first; route_of(offer); offer = LIST_NEXT(offer, peers)) {
			if (has_several && route_is_overridden(offer) != pass)
				continue;
			candidates[count++] = offer;
			needs_next = needs_next && has_several && may_be_unresolved(offer);
		}
	if (offer && needs_next)
		candidates[count++] = offer;
	return count;
}

const struct offer *routes_in_force(const struct model *model, const struct prefix *prefix)
{
	const struct offer *candidates[MAX_ROUTES_OF_PREFIX + 1];
	enum health healths[G_N_ELEMENTS(candidates)];
	unsigned count = list_candidates(model, prefix, candidates);

	for (unsigned i = 0; i < count; i++)
		healths[i] = condition_of(entry_of_offer(candidates[i])).health;

	unsigned best = group_pick_ranked(healths, count);

	return best < count ? candidates[best] : NULL;
}

const struct offer *routes_cover(const struct model *model, const struct object *vrf,
				 const struct ip_prefix *prefix)
{
	const struct offer *offer = NULL;

	for (const struct prefix *at = table_cover(vrf_routes(vrf, prefix->addr.family), prefix);
	     at && !(offer = routes_in_force(model, at));)
		at = table_next_cover(at);
	return offer;
}

const struct offer *routes_match(const struct model *model, const struct object *vrf,
				 const struct ip_addr *address)
{
	struct ip_prefix host = ip_host(address);

	return routes_cover(model, vrf, &host);
}

bool routes_table_agrees(const struct object *vrf, const struct ip_addr *address,
			 const struct offer *offer)
{
	fib_entry entry =
		fib_resolved_match(vrf_routes(vrf, address->family)->compiled, address->bytes);

	if (group_of(entry) && group_of(entry)->plan->role == GROUP_RANKED)
		entry = fib_first_choice(fib_object(entry, FIB_GROUP));
	return entry == (offer ? entry_of_offer(offer) : FIB_NO_ROUTE);
}

bool routes_wins_tie(const struct offer *route)
{
	enum health healths[MAX_ROUTES_OF_PREFIX];
	unsigned count = 0, own = 0;

	if (offer_of_rank(route->at, RANK_SID) || route_is_overridden(route))
		return false;
	for (const struct offer *offer = offer_of_rank(route->at, RANK_ROUTE); route_of(offer);
	     offer = LIST_NEXT(offer, peers)) {
		own = offer == route ? count : own;
		if (offer->distance == route->distance && !route_is_overridden(offer))
			healths[count++] = condition_of(entry_of(offer->by)).health;
	}
	return count == 1 || group_pick_ranked(healths, count) % MAX(count, 1) == own;
}

static bool may_steer(const struct offer *offer)
{
	const struct target_value *target = route_of(offer) ? offer->by->value : NULL;

	return target && (target->policy || target->backup_policy || may_be_unresolved(offer));
}

static bool compile_route(struct fib *fib, const struct model *model, struct prefix *prefix)
{
	const struct offer *candidates[MAX_ROUTES_OF_PREFIX + 1];
	unsigned count = list_candidates(model, prefix, candidates);
	struct fib_vrf *vrf = vrf_of(fib, prefix);

	for (unsigned i = 0; i < count; i++)
		if (vrf && !vrf->steers && may_steer(candidates[i]))
			SHARED_STORE(vrf->steers, true);
	if (!count || (count == 1 && !may_vanish(candidates[0]))) {
		prefix->compiled = count ? entry_of_offer(candidates[0]) : 0;
		return true;
	}

	struct group_plan plan = {GROUP_RANKED, 0, count, count, low_address(vrf) + FIB_OTHER};

	for (unsigned i = 0; i < count; i++)
		plan.paths[i] = (struct group_path){entry_of_offer(candidates[i]), 1};
	return (prefix->compiled = group_take(fib, &plan));
}

static bool compile_structure(struct fib *fib, struct prefix *prefix)
{
	const struct csid_sid *structure = structure_of(LIST_FIRST(&prefix->offers));
	struct csid_sid *copy = structure ? pool_alloc(fib->pool, sizeof(*copy)) : NULL;

	if (copy)
		*copy = *structure;
	prefix->compiled = low_address(copy);
	return copy || !structure;
}

static void release_entry(struct fib *fib, struct prefix *prefix)
{
	fib_entry entry = prefix->compiled & ~PUBLISHED;

	prefix->compiled = 0;
	if (entry <= LPM_RESERVED)
		return;
	if (holds_structures(fib, lpm_of(prefix)))
		pool_retire(fib->pool, (void *)entry);
	else if (group_of(entry) && group_of(entry)->plan->role == GROUP_RANKED)
		group_release(fib, entry);
}

/* A table that at least doubles is built in one go, with its old answers and the new places. */
static bool reserve_all(struct fib *fib, const struct table *table, enum ip_family family)
{
	struct lpm *lpm = table->compiled;
	struct lpm_route *routes = pool_alloc(fib->pool, table->count * sizeof(*routes)),
			 *end = routes;

	if (!routes)
		return false;
	for (const struct prefix *at =
		     table_from(table, &(struct ip_prefix){.addr.family = family});
	     at; at = table_next(at), pace_step(fib->pace)) {
		lpm_value value = lpm_get(lpm, key_of(at), at->key.len);

		if (value || at->compiled)
			*end++ = (struct lpm_route){key_of(at), value ? value : LPM_RESERVED,
						    at->key.len};
	}

	bool is_built = lpm_build(lpm, routes, end - routes);

	pool_release(fib->pool, routes);
	return is_built;
}

static void warm(const struct prefix *prefix)
{
	const struct lpm *tables[LPM_WARMED];
	u128 keys[LPM_WARMED];
	size_t count = 0;

	for (; prefix && count < LPM_WARMED; prefix = prefix->next_changed)
		if (lpm_of(prefix)) {
			tables[count] = lpm_of(prefix);
			keys[count++] = key_of(prefix);
		}
	lpm_warm(tables, keys, count);
}

static bool has_moved(const struct object *target)
{
	return target->compiled && target->spec &&
	       (entry_of(target) != ((const struct part *)target->compiled)->entry ||
		target_may_vanish(part_of(target)) != target_may_vanish(target->compiled));
}

static void mark_moved(struct commit *commit, const struct route_list *routes)
{
	const struct route *route;

	TAILQ_FOREACH(route, routes, owned) {
		if (route->offer.by->change && has_moved(route->offer.by))
			table_mark(route->offer.at, &commit->prefixes);
		pace_step(commit->model->pace);
	}
}

/* That takes a next hop on another link, or another `when-down`, so a search will do. */
static void follow_moved_targets(struct commit *commit)
{
	FOR_EACH_CHANGE(change, commit, KIND_TARGET)
		if (change->object->route_count && has_moved(change->object)) {
			for (const struct index_node *at =
				     index_from(&commit->model->owners, "", 0);
			     at; at = index_next(at))
				mark_moved(commit, &((const struct owner *)at)->routes);
			mark_moved(commit, &commit->kept);
			return;
		}
}

bool routes_prepare(struct fib *fib, struct commit *commit)
{
	size_t seen = 0;

	follow_moved_targets(commit);
	FOR_EACH_CHANGED(prefix, commit) {
		if (holds_structures(fib, lpm_of(prefix))
			    ? !compile_structure(fib, prefix)
			    : !compile_route(fib, commit->model, prefix))
			return false;
	}
	FOR_EACH_CHANGED(prefix, commit) {
		struct lpm *lpm = lpm_of(prefix);

		if (seen++ % LPM_WARMED == 0)
			warm(prefix);
		if (!prefix->compiled)
			continue;
		if (prefix->table->count >= 2 * lpm_count(lpm) &&
				    !lpm_get(lpm, key_of(prefix), prefix->key.len)
			    ? !reserve_all(fib, prefix->table, prefix->key.addr.family)
			    : !lpm_reserve(lpm, key_of(prefix), prefix->key.len))
			return false;
	}
	return true;
}

void routes_abandon(struct fib *fib, const struct commit *commit)
{
	FOR_EACH_CHANGED(prefix, commit) {
		if (lpm_get(lpm_of(prefix), key_of(prefix), prefix->key.len) == LPM_RESERVED)
			lpm_set(lpm_of(prefix), key_of(prefix), prefix->key.len, 0);
		release_entry(fib, prefix);
	}
}

static bool is_in_wave(const struct fib *fib, const struct prefix *prefix, enum route_wave wave)
{
	if (!prefix->compiled)
		return wave == WAVE_REMOVALS;
	if (wave >= WAVE_REST || !vrf_of(fib, prefix))
		return true;
	if (fib_kind(prefix->compiled) == FIB_SID || prefix->compiled == FIB_UNKNOWN_FUNCTION)
		return wave == WAVE_SIDS && fib_kind(prefix->compiled) == FIB_SID;
	return wave == WAVE_READY && condition_of(prefix->compiled).health > HEALTH_DOWN;
}

/* What such a SID does not take is for the address. */
static void tell_sid_of_address(const struct model *model, const struct prefix *prefix)
{
	const struct offer *sid = sid_at_address(model, prefix), *offer;
	bool is_address = false;

	if (!sid)
		return;
	LIST_FOREACH(offer, &prefix->offers, peers)
		is_address |= entry_of_offer(offer) == FIB_LOCAL;
	SHARED_STORE(((struct fib_sid *)fib_object(entry_of_offer(sid), FIB_SID))->is_address,
		     is_address);
}

size_t routes_publish(struct fib *fib, const struct commit *commit, enum route_wave wave,
		      size_t *left)
{
	size_t stored = 0;

	*left = 0;
	FOR_EACH_CHANGED(prefix, commit) {
		if (prefix->compiled & PUBLISHED)
			continue;
		if (!is_in_wave(fib, prefix, wave)) {
			*left += prefix->compiled != 0;
			continue;
		}
		tell_sid_of_address(commit->model, prefix);

		lpm_value old =
			lpm_set(lpm_of(prefix), key_of(prefix), prefix->key.len, prefix->compiled);

		if (old != prefix->compiled && vrf_of(fib, prefix))
			watches_fire(fib, vrf_of(fib, prefix), &prefix->key);
		prefix->compiled = old | PUBLISHED;
		stored++;
	}
	return stored;
}

void routes_release(struct fib *fib, const struct commit *commit)
{
	FOR_EACH_CHANGED(prefix, commit)
		release_entry(fib, prefix);
}
