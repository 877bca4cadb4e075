#include "routes.h"

#include "kinds/nexthop_group.h"
#include "kinds/sid.h"
#include "kinds/vrf.h"
#include "model/kinds/nexthop_group.h"
#include "model/kinds/sid.h"
#include "model/kinds/vrf.h"
#include "model/routes.h"
#include "paths/groups.h"

/*
 * A prefix's `compiled` is its new FIB entry. Once published, it is the old entry with this bit
 * set.
 */
#define PUBLISHED 1U

#define FOR_EACH_CHANGED(prefix, commit) \
	for (struct rib_prefix * (prefix) = (commit)->prefixes.first; (prefix); \
	     (prefix) = (prefix)->next_changed, yield_step((commit)->model->yield)) \
		if ((prefix)->rib->compiled)

static struct lpm *lpm_of(const struct rib_prefix *prefix)
{
	return prefix->rib->compiled;
}

static u128 key_of(const struct rib_prefix *prefix)
{
	return bits_load(prefix->key.addr.bytes);
}

static bool holds_structures(const struct fib *fib, const struct lpm *lpm)
{
	return lpm == &fib->tables.locators || lpm == &fib->tables.structures;
}

/* The VRF of a prefix, or NULL for the tables of the domain and of structures. */
static struct fib_vrf *vrf_of(const struct fib *fib, const struct rib_prefix *prefix)
{
	struct lpm *lpm = lpm_of(prefix);

	return holds_structures(fib, lpm) || lpm == &fib->tables.domain
		       ? NULL
		       : CONTAINER_OF(lpm - prefix->key.addr.family, struct fib_vrf, routes);
}

static fib_entry compiled_entry_of(const struct rib_entry *rib_entry)
{
	switch (rib_entry->rank) {
	case RANK_ROUTE:
		return rib_entry->role == ROUTE_ANYCAST ? FIB_ANYCAST : entry_of(rib_entry->object);
	case RANK_SID:
	case RANK_CONNECTED:
		return entry_of(rib_entry->object);
	case RANK_LOCAL_CSID:
		return fib_local_csid_entry(rib_entry->object);
	case RANK_BROADCAST:
		return FIB_DISCARD;
	case RANK_ANYCAST:
		return FIB_ANYCAST;
	case RANK_ENTROPY_SOURCE:
		return FIB_ENTROPY_SOURCE;
	case RANK_UNKNOWN_FUNCTION:
		return FIB_UNKNOWN_FUNCTION;
	default:
		return FIB_LOCAL;
	}
}

static bool may_be_absent(const struct rib_entry *rib_entry)
{
	return route_of(rib_entry) && nexthop_group_may_be_absent(compiled_of(rib_entry->object));
}

static bool may_be_unresolved(const struct rib_entry *rib_entry)
{
	const struct group *group = group_of(compiled_entry_of(rib_entry));

	return (group && group->recurses) || may_be_absent(rib_entry);
}

/*
 * Lists the RIB entries that packets may use: the best one, or if that is a route, all routes. The
 * next entry is added if all those routes may be unresolved.
 */
static unsigned list_candidates(const struct model *model, const struct rib_prefix *prefix,
				const struct rib_entry *candidates[MAX_ROUTES_OF_PREFIX + 1])
{
	const struct rib_entry *rib_entry = LIST_FIRST(&prefix->entries);
	unsigned count = 0;
	bool needs_next = true;

	/* An address that is a SID as well keeps its behavior. */
	if (rib_entry && prefix->key.len == 128 && fib_is_local(compiled_entry_of(rib_entry)))
		rib_entry = sid_at_address(model, prefix) ?: rib_entry;

	const struct rib_entry *first = rib_entry;
	bool has_several = rib_entry && LIST_NEXT(rib_entry, peers);

	/* A local address is never down, so it needs no fallback. */
	if (rib_entry && route_is_address(rib_entry)) {
		candidates[0] = rib_entry;
		return 1;
	}
	/* The second pass adds the kernel's routes that are overridden. */
	for (unsigned pass = 0; pass <= has_several && needs_next; pass++)
		for (rib_entry = first; route_of(rib_entry);
		     rib_entry = LIST_NEXT(rib_entry, peers)) {
			if (has_several && route_is_overridden(rib_entry) != pass)
				continue;
			candidates[count++] = rib_entry;
			needs_next = needs_next && has_several && may_be_unresolved(rib_entry);
		}
	if (rib_entry && needs_next)
		candidates[count++] = rib_entry;
	return count;
}

const struct rib_entry *routes_in_force(const struct model *model, const struct rib_prefix *prefix)
{
	const struct rib_entry *candidates[MAX_ROUTES_OF_PREFIX + 1];
	enum health healths[G_N_ELEMENTS(candidates)];
	unsigned count = list_candidates(model, prefix, candidates);

	for (unsigned i = 0; i < count; i++)
		healths[i] = condition_of(compiled_entry_of(candidates[i])).health;

	unsigned best = group_pick_ranked(healths, count);

	return best < count ? candidates[best] : NULL;
}

const struct rib_entry *routes_cover(const struct model *model, const struct object *vrf,
				     const struct ip_prefix *prefix)
{
	const struct rib_entry *rib_entry = NULL;

	for (const struct rib_prefix *at = rib_cover(vrf_routes(vrf, prefix->addr.family), prefix);
	     at && !(rib_entry = routes_in_force(model, at));)
		at = rib_next_cover(at);
	return rib_entry;
}

const struct rib_entry *routes_match(const struct model *model, const struct object *vrf,
				     const struct ip_addr *address)
{
	struct ip_prefix host = ip_host(address);

	return routes_cover(model, vrf, &host);
}

bool routes_table_agrees(const struct object *vrf, const struct ip_addr *address,
			 const struct rib_entry *rib_entry)
{
	fib_entry entry =
		fib_resolved_match(vrf_routes(vrf, address->family)->compiled, address->bytes);

	if (group_of(entry) && group_of(entry)->plan->role == GROUP_RANKED)
		entry = fib_first_choice(fib_pointer(entry, FIB_GROUP));
	return entry == (rib_entry ? compiled_entry_of(rib_entry) : FIB_NO_ROUTE);
}

bool routes_wins_tie(const struct rib_entry *route)
{
	enum health healths[MAX_ROUTES_OF_PREFIX];
	unsigned count = 0, own = 0;

	if (rib_entry_of_rank(route->at, RANK_SID) || route_is_overridden(route))
		return false;
	for (const struct rib_entry *rib_entry = rib_entry_of_rank(route->at, RANK_ROUTE);
	     route_of(rib_entry); rib_entry = LIST_NEXT(rib_entry, peers)) {
		own = rib_entry == route ? count : own;
		if (rib_entry->distance == route->distance && !route_is_overridden(rib_entry))
			healths[count++] = condition_of(entry_of(rib_entry->object)).health;
	}
	return count == 1 || group_pick_ranked(healths, count) % MAX(count, 1) == own;
}

static bool may_steer(const struct rib_entry *rib_entry)
{
	const struct nexthop_group_value *nhg =
		route_of(rib_entry) ? rib_entry->object->value : NULL;

	return nhg && (nhg->policy || nhg->backup_policy || may_be_unresolved(rib_entry));
}

static bool compile_route(struct fib *fib, const struct model *model, struct rib_prefix *prefix)
{
	const struct rib_entry *candidates[MAX_ROUTES_OF_PREFIX + 1];
	unsigned count = list_candidates(model, prefix, candidates);
	struct fib_vrf *vrf = vrf_of(fib, prefix);

	for (unsigned i = 0; i < count; i++)
		if (vrf && !vrf->steers && may_steer(candidates[i]))
			SHARED_STORE(vrf->steers, true);
	if (!count || (count == 1 && !may_be_absent(candidates[0]))) {
		prefix->compiled = count ? compiled_entry_of(candidates[0]) : 0;
		return true;
	}

	struct group_plan plan = {GROUP_RANKED, 0, count, count, low_address(vrf) + FIB_OTHER};

	for (unsigned i = 0; i < count; i++)
		plan.paths[i] = (struct group_path){compiled_entry_of(candidates[i]), 1};
	return (prefix->compiled = group_take(fib, &plan));
}

static bool compile_structure(struct fib *fib, struct rib_prefix *prefix)
{
	const struct csid_sid *structure = structure_of(LIST_FIRST(&prefix->entries));
	struct csid_sid *copy = structure ? pool_alloc(fib->pool, sizeof(*copy)) : NULL;

	if (copy)
		*copy = *structure;
	prefix->compiled = low_address(copy);
	return copy || !structure;
}

static void release_entry(struct fib *fib, struct rib_prefix *prefix)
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

/*
 * Rebuilds a table in one go, with its old routes and places for the new. That is faster if it at
 * least doubles.
 */
static bool reserve_all(struct fib *fib, const struct rib *rib, enum ip_family family)
{
	struct lpm *lpm = rib->compiled;
	struct lpm_route *routes = pool_alloc(fib->pool, rib->count * sizeof(*routes)),
			 *end = routes;

	if (!routes)
		return false;
	for (const struct rib_prefix *at =
		     rib_from(rib, &(struct ip_prefix){.addr.family = family});
	     at; at = rib_next(at), yield_step(fib->yield)) {
		lpm_value value = lpm_get(lpm, key_of(at), at->key.len);

		if (value || at->compiled)
			*end++ = (struct lpm_route){key_of(at), value ? value : LPM_RESERVED,
						    at->key.len};
	}

	bool is_built = lpm_build(lpm, routes, end - routes);

	pool_release(fib->pool, routes);
	return is_built;
}

static void prefetch(const struct rib_prefix *prefix)
{
	const struct lpm *tables[LPM_PREFETCH_BATCH];
	u128 keys[LPM_PREFETCH_BATCH];
	size_t count = 0;

	for (; prefix && count < LPM_PREFETCH_BATCH; prefix = prefix->next_changed)
		if (lpm_of(prefix)) {
			tables[count] = lpm_of(prefix);
			keys[count++] = key_of(prefix);
		}
	lpm_prefetch(tables, keys, count);
}

static bool has_moved(const struct object *nhg)
{
	return nhg->compiled && nhg->spec &&
	       (entry_of(nhg) != ((const struct fib_object *)nhg->compiled)->entry ||
		nexthop_group_may_be_absent(compiled_of(nhg)) !=
			nexthop_group_may_be_absent(nhg->compiled));
}

static void mark_moved(struct commit *commit, const struct route_list *routes)
{
	const struct route *route;

	TAILQ_FOREACH(route, routes, owned) {
		if (route->rib_entry.object->change && has_moved(route->rib_entry.object))
			rib_mark_changed(route->rib_entry.at, &commit->prefixes);
		yield_step(commit->model->yield);
	}
}

/*
 * Recompiles the routes of next-hop groups whose FIB entry has changed. That happens only when a
 * next hop moves to another link or `when-down` changes, so a search of all routes is fast enough.
 */
static void follow_moved_groups(struct commit *commit)
{
	FOR_EACH_CHANGE(change, commit, KIND_NEXTHOP_GROUP)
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

	follow_moved_groups(commit);
	FOR_EACH_CHANGED(prefix, commit) {
		if (holds_structures(fib, lpm_of(prefix))
			    ? !compile_structure(fib, prefix)
			    : !compile_route(fib, commit->model, prefix))
			return false;
	}
	FOR_EACH_CHANGED(prefix, commit) {
		struct lpm *lpm = lpm_of(prefix);

		if (seen++ % LPM_PREFETCH_BATCH == 0)
			prefetch(prefix);
		if (!prefix->compiled)
			continue;
		if (prefix->rib->count >= 2 * lpm_count(lpm) &&
				    !lpm_get(lpm, key_of(prefix), prefix->key.len)
			    ? !reserve_all(fib, prefix->rib, prefix->key.addr.family)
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

static bool is_in_phase(const struct fib *fib, const struct rib_prefix *prefix,
			enum route_phase phase)
{
	if (!prefix->compiled)
		return phase == PHASE_REMOVALS;
	if (phase >= PHASE_REST || !vrf_of(fib, prefix))
		return true;
	if (fib_kind(prefix->compiled) == FIB_SID || prefix->compiled == FIB_UNKNOWN_FUNCTION)
		return phase == PHASE_SIDS && fib_kind(prefix->compiled) == FIB_SID;
	return phase == PHASE_READY && condition_of(prefix->compiled).health > HEALTH_DOWN;
}

/*
 * Tells a SID that is also a local address so. Packets that its behavior does not take are then
 * delivered locally.
 */
static void tell_sid_of_address(const struct model *model, const struct rib_prefix *prefix)
{
	const struct rib_entry *sid = sid_at_address(model, prefix), *rib_entry;
	bool is_address = false;

	if (!sid)
		return;
	LIST_FOREACH(rib_entry, &prefix->entries, peers)
		is_address |= compiled_entry_of(rib_entry) == FIB_LOCAL;
	SHARED_STORE(((struct fib_sid *)fib_pointer(compiled_entry_of(sid), FIB_SID))->is_address,
		     is_address);
}

size_t routes_publish(struct fib *fib, const struct commit *commit, enum route_phase phase,
		      size_t *left)
{
	size_t stored = 0;

	*left = 0;
	FOR_EACH_CHANGED(prefix, commit) {
		if (prefix->compiled & PUBLISHED)
			continue;
		if (!is_in_phase(fib, prefix, phase)) {
			*left += prefix->compiled != 0;
			continue;
		}
		tell_sid_of_address(commit->model, prefix);

		lpm_value old =
			lpm_set(lpm_of(prefix), key_of(prefix), prefix->key.len, prefix->compiled);

		if (old != prefix->compiled && vrf_of(fib, prefix))
			trackers_notify(fib, vrf_of(fib, prefix), &prefix->key);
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
