#include "self_steering.h"

#include "groups.h"
#include "lists.h"
#include "policy_handle.h"
#include "recursion.h"

#define MAX_SEARCHED 1024
#define NONE_MET UINT_MAX

struct search {
	const void *path[MAX_PATH_DEPTH]; /* policies, by their names, and recursive next hops */
	unsigned depth;
	unsigned first_met; /* the lowest index in `path` that the search has come back to */
	unsigned searched;
};

static enum health health_of(struct search *search, fib_entry entry);

// NOLINTNEXTLINE(misc-no-recursion): bounded by MAX_PATH_DEPTH
static enum health health_of_lookup(struct search *search, const void *user, struct lookup lookup)
{
	enum health health = HEALTH_UNRESOLVED;

	for (unsigned i = 0; i < search->depth; i++)
		if (search->path[i] == user) {
			search->first_met = MIN(search->first_met, i);
			return HEALTH_UNRESOLVED;
		}
	if (search->depth == MAX_PATH_DEPTH)
		return HEALTH_DOWN;
	if (search->searched++ >= MAX_SEARCHED)
		return HEALTH_UP;
	search->path[search->depth++] = user;
	for (struct lpm_route match = {.len = 129};
	     health == HEALTH_UNRESOLVED && lpm_next_match(lookup.table, lookup.address, &match) &&
	     match.len >= lookup.least_match;)
		health = health_of(search, match.value);
	search->depth--;
	return health;
}

/*
 * Whether a ranked path keeps those after it out. The route that a recursive next hop follows may
 * depend on the policy in question, so for such a path the search's own result counts too.
 */
static bool can_discard(fib_entry entry, enum health found)
{
	const struct group *group = group_of(entry);

	return condition_of(entry).to_discard ||
	       (group && group->recurses && found == HEALTH_DISCARDS);
}

// NOLINTNEXTLINE(misc-no-recursion): bounded by MAX_PATH_DEPTH
static enum health health_of_group(struct search *search, const struct group *group)
{
	const struct group_plan *plan = group->plan;
	unsigned met_before = search->first_met;
	enum health best = HEALTH_UNRESOLVED;

	search->first_met = NONE_MET;
	for (unsigned i = 0; i < plan->count && best < HEALTH_PENDING; i++) {
		enum health path = health_of(search, plan->paths[i].entry);

		best = MAX(best, path);
		if (plan->role == GROUP_RANKED && can_discard(plan->paths[i].entry, path))
			break;
	}

	/* A policy that depends on an earlier one in the search must not count as absent. */
	bool is_absent =
		plan->unresolved == FIB_POLICY_ABSENT && search->first_met >= search->depth;

	search->first_met = MIN(search->first_met, met_before);
	if (plan->role == GROUP_CANDIDATES && best < HEALTH_PENDING)
		return is_absent ? HEALTH_UNRESOLVED : HEALTH_DISCARDS;
	return best;
}

// NOLINTNEXTLINE(misc-no-recursion): bounded by MAX_PATH_DEPTH
static enum health health_of_list(struct search *search, fib_entry list)
{
	const struct probe_session *session = list_probe_session(list);

	if (search->depth && session && session->node.condition.health == HEALTH_DOWN)
		return HEALTH_DOWN;
	return health_of_lookup(search, fib_policy_info(list)->policy, list_lookup(list)) >=
			       HEALTH_PENDING
		       ? HEALTH_UP
		       : HEALTH_DOWN;
}

// NOLINTNEXTLINE(misc-no-recursion): bounded by MAX_PATH_DEPTH
static enum health health_of(struct search *search, fib_entry entry)
{
	if (fib_kind(entry) == FIB_SID)
		entry = ((const struct fib_sid *)fib_pointer(entry, FIB_SID))->path ?: entry;
	entry = policy_handle_follow(entry);

	const struct group *group = group_of(entry);

	if (group && group->node.is_next_hop)
		return health_of_lookup(search, group, recursion_lookup(entry));
	if (group)
		return health_of_group(search, group);
	return fib_kind(entry) == FIB_ENCAP ? health_of_list(search, entry)
					    : condition_of(entry).health;
}

struct self_steering self_steering_of(fib_entry list)
{
	struct search search = {.first_met = NONE_MET};
	bool is_down = health_of_list(&search, list) == HEALTH_DOWN;

	return (struct self_steering){is_down && search.first_met == 0,
				      search.searched > 1 || search.first_met == 0};
}
