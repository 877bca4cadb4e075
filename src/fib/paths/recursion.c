#include "recursion.h"

#include "base/event_log.h"
#include "groups.h"
#include "links.h"
#include "status.h"

#define MAX_SEARCHED 1024

enum outcome {
	RESOLVED,
	NO_ROUTE,
	OWN_ADDRESS,
	LOOPS,
	TOO_DEEP,
	NO_MEMORY,
};

struct next_hop {
	struct group group;
	struct next_hop_key {
		const struct fib_vrf *vrf;
		struct ip_addr address;
		uint8_t least_match;
		uint8_t padding[6];
	} key;
	struct tracker tracker;
	struct edge to_route;
	struct edge to_neighbor;
	struct neighbor *neighbor; /* pinned, if the route says that the address is on a link */
	enum outcome outcome;
	struct status_reporter status;
	uint8_t reported; /* HEALTH_UNRESOLVED, HEALTH_DOWN or HEALTH_UP */
};

/*
 * A search reads only the routes and no earlier result, so the order of past changes cannot matter.
 */
struct search {
	const struct next_hop *path[MAX_RECURSION];
	unsigned depth;
	unsigned searched;
	const struct next_hop *met_again; /* the search unwinds to it */
	bool gave_up;
	bool must_resolve_again; /* a policy that comes or goes may change the result */
};

static enum outcome find_route(struct search *search, const struct next_hop *hop, fib_entry *route);

// NOLINTNEXTLINE(misc-no-recursion): bounded by MAX_RECURSION
static bool resolves(struct search *search, fib_entry entry)
{
	const struct group *group = group_of(entry);
	bool any = false;

	if (!group || !group->recurses) {
		any = condition_of(entry).health != HEALTH_UNRESOLVED;
		search->must_resolve_again |= !any;
		return any;
	}
	if (group->node.is_next_hop)
		return find_route(search, (const struct next_hop *)group, &entry) == RESOLVED;
	search->must_resolve_again |= group->plan->role == GROUP_RANKED;
	FOR_EACH(path, group->plan->paths, group->plan->count) {
		any |= resolves(search, path->entry);
		if (search->met_again || search->gave_up ||
		    (any && group->plan->role == GROUP_RANKED))
			break;
	}
	return any;
}

// NOLINTNEXTLINE(misc-no-recursion): likewise
static enum outcome try_matches(struct search *search, const struct next_hop *hop, fib_entry *route)
{
	const struct next_hop_key *key = &hop->key;

	for (struct lpm_route match = {.len = 129};
	     lpm_next_match(&key->vrf->routes[key->address.family], key->address.bytes, &match) &&
	     match.len >= key->least_match;) {
		if (fib_is_local(match.value) || fib_kind(match.value) == FIB_SID)
			return OWN_ADDRESS;

		bool is_resolved = resolves(search, match.value);

		if (search->gave_up)
			return TOO_DEEP;
		if (search->met_again)
			return LOOPS;
		if (is_resolved) {
			*route = match.value;
			return RESOLVED;
		}
	}
	return key->least_match ? LOOPS : NO_ROUTE;
}

// NOLINTNEXTLINE(misc-no-recursion): likewise
static enum outcome find_route(struct search *search, const struct next_hop *hop, fib_entry *route)
{
	for (unsigned i = 0; i < search->depth; i++)
		if (search->path[i] == hop) {
			search->met_again = hop;
			return LOOPS;
		}
	if (search->searched++ == MAX_SEARCHED || search->depth == MAX_RECURSION) {
		search->gave_up = true;
		return TOO_DEEP;
	}
	search->path[search->depth++] = hop;

	enum outcome outcome = try_matches(search, hop, route);

	search->depth--;
	if (search->met_again == hop)
		search->met_again = NULL;
	return outcome;
}

/*
 * The link of a connected route, on which the next hop itself is the neighbor. NULL for other
 * routes.
 */
static struct fib_link *link_of(fib_entry route)
{
	while (group_of(route) && group_of(route)->has_link)
		route = fib_first_choice(fib_pointer(route, FIB_GROUP));
	return fib_kind(route) == FIB_LINK ? fib_pointer(route, FIB_LINK) : NULL;
}

static enum health state_of(const struct next_hop *hop)
{
	return hop->group.node.condition.health > HEALTH_DOWN ? HEALTH_UP
							      : hop->group.node.condition.health;
}

static void evaluate(struct fib *fib, struct path_node *node)
{
	struct next_hop *hop = (struct next_hop *)node;
	struct fib_group *shared = hop->group.shared;
	struct neighbor *old = g_steal_pointer(&hop->neighbor);
	struct search search = {0};
	fib_entry route = 0;

	hop->outcome = find_route(&search, hop, &route);

	struct fib_link *link = route ? link_of(route) : NULL;

	if (link && !(hop->neighbor = neighbor_pin(fib, link, &hop->key.address)))
		hop->outcome = NO_MEMORY;

	fib_entry path = hop->neighbor ? (fib_entry)hop->neighbor->adjacency : route;

	SHARED_STORE(((lpm_slot *)shared)[shared->first_word],
		     hop->outcome == RESOLVED ? path : FIB_NO_ROUTE);
	edge_point(&hop->to_route, node, route);
	edge_point(&hop->to_neighbor, node, hop->neighbor ? path : 0);
	neighbor_unpin(fib, old);
	if (hop->outcome == NO_MEMORY)
		path_set_retry_list(node, &fib->awaiting_memory);
	else
		path_set_retry_list(node, search.searched > 1 || search.must_resolve_again
						  ? &fib->resolve_again
						  : NULL);
	path_report(fib, node,
		    hop->outcome == RESOLVED ? condition_behind(path)
					     : (struct condition){HEALTH_UNRESOLVED});
	if (state_of(hop) != hop->reported)
		status_queue(fib, &hop->status);
}

static void report(struct status_reporter *tracker)
{
	struct next_hop *hop = CONTAINER_OF(tracker, struct next_hop, status);
	enum health state = state_of(hop);

	if (state == hop->reported)
		return;

	g_autofree char *name = g_strdup_printf("%s in VRF %s", ip_text(&hop->key.address).text,
						hop->key.vrf->name);

	hop->reported = state;
	if (state == HEALTH_UP)
		event_log_add(EVENT_OF_NEXT_HOP, name, "up", "it has a route again");
	else
		event_log_add(EVENT_OF_NEXT_HOP, name, state == HEALTH_DOWN ? "down" : "unresolved",
			      "it %s",
			      recursion_down_reason((fib_entry)hop->group.shared + FIB_GROUP)
				      ?: "follows a route that is down");
}

fib_entry recursion_take(struct fib *fib, const struct fib_vrf *vrf, const struct ip_addr *address,
			 unsigned least_match)
{
	struct next_hop_key key = {vrf, *address, least_match, {0}};
	struct index_node *found = index_find(&fib->next_hops, &key, sizeof(key));
	struct next_hop *hop = found ? CONTAINER_OF(found, struct next_hop, group.entry) : NULL;

	if (!hop) {
		hop = pool_alloc(fib->pool, sizeof(*hop));
		if (!hop || !group_alloc_shared(fib, &hop->group, 1, 1, FIB_NO_ROUTE)) {
			pool_release(fib->pool, hop);
			return 0;
		}
		hop->key = key;
		hop->status.report = report;
		hop->reported = HEALTH_UP;
		hop->group.recurses = hop->group.node.is_next_hop = hop->group.node.looks_up = true;
		hop->group.node.evaluate = evaluate;
		hop->group.shared->buckets[0] = hop->group.shared->first_word;
		index_add(&fib->next_hops, &hop->group.entry, &hop->key, sizeof(key));
		tracker_set(&hop->tracker, &hop->group.node, vrf, address);
		evaluate(fib, &hop->group.node);
	}
	hop->group.users++;
	return (fib_entry)hop->group.shared + FIB_GROUP;
}

void recursion_release(struct fib *fib, fib_entry entry)
{
	struct next_hop *hop = (struct next_hop *)group_of(entry);

	if (--hop->group.users)
		return;
	tracker_set(&hop->tracker, NULL, NULL, NULL);
	edge_point(&hop->to_route, NULL, 0);
	edge_point(&hop->to_neighbor, NULL, 0);
	neighbor_unpin(fib, hop->neighbor);
	status_cancel(fib, &hop->status);
	path_forget(&hop->group.node);
	index_remove(&fib->next_hops, &hop->group.entry);
	pool_retire(fib->pool, hop->group.shared);
	pool_release(fib->pool, hop);
}

const char *recursion_down_reason(fib_entry entry)
{
	static const char *const reasons[] = {
		[NO_ROUTE] = "has no route",
		[OWN_ADDRESS] = "is this node's own address or SID",
		[LOOPS] = "leads back to itself",
		[TOO_DEEP] = "leads through too many other recursive next hops",
		[NO_MEMORY] = "waits for memory"};

	return reasons[((const struct next_hop *)group_of(entry))->outcome];
}

struct lookup recursion_lookup(fib_entry entry)
{
	const struct next_hop_key *key = &((const struct next_hop *)group_of(entry))->key;

	return (struct lookup){&key->vrf->routes[key->address.family], key->address.bytes,
			       key->least_match};
}
