#include "loops.h"

#include "kinds/object.h"
#include "model/kinds/policy.h"
#include "paths/groups.h"
#include "paths/lists.h"
#include "paths/policy_handle.h"

struct search {
	uint32_t number;
	const char *chain[FIB_MAX_NESTING + 2];
	unsigned pushed;
	unsigned choices;
};

static unsigned nesting(struct search *search, fib_entry entry);

/* Backups and routes of greater distance are left out: they may never be used. */
// NOLINTNEXTLINE(misc-no-recursion): bounded by FIB_MAX_CHOICES
static unsigned nesting_of_group(struct search *search, const struct group *group)
{
	unsigned deepest = 0;

	if (group->node.is_next_hop || group->plan->role == GROUP_RANKED)
		return nesting(search, fib_first_choice(group->shared));
	for (unsigned i = 0;
	     i < group->plan->primary_count && search->pushed + deepest <= FIB_MAX_NESTING; i++) {
		unsigned below = nesting(search, group->plan->paths[i].entry);

		deepest = MAX(deepest, below);
	}
	return deepest;
}

/*
 * Counts the headers pushed from `entry` on. If they are too many it stops, and `chain` names them.
 */
// NOLINTNEXTLINE(misc-no-recursion): likewise
static unsigned nesting(struct search *search, fib_entry entry)
{
	entry = policy_handle_follow(entry);

	struct path_node *node = path_node_of(entry);
	unsigned pushes = 0;

	if (!node || search->choices == FIB_MAX_CHOICES)
		return 0;
	if (node->searched == search->number && search->pushed + node->pushes <= FIB_MAX_NESTING)
		return node->pushes;
	search->choices++;
	if (fib_kind(entry) == FIB_GROUP) {
		pushes = nesting_of_group(search, group_of(entry));
	} else if (fib_kind(entry) == FIB_ENCAP) {
		search->chain[search->pushed++] = fib_policy_info(entry)->policy;
		pushes = 1 + (search->pushed <= FIB_MAX_NESTING ? nesting(search, list_exit(entry))
								: 0);
		search->pushed--;
	}
	search->choices--;
	if (search->pushed + pushes <= FIB_MAX_NESTING) {
		node->searched = search->number;
		node->pushes = pushes;
	}
	return pushes;
}

void loops_find(struct fib *fib, const struct commit *commit, struct diagnostics *warnings)
{
	struct search search = {.number = ++fib->searches};

	for (const struct change *change = commit->newest; change; change = change->older) {
		const struct object *policy = change->object;

		yield_step(fib->yield);
		if ((policy->kind != KIND_POLICY && policy->kind != KIND_INLINE_POLICY) ||
		    !policy->spec || nesting(&search, entry_of(policy)) <= FIB_MAX_NESTING)
			continue;

		g_autofree char *chain = g_strjoinv(" > ", (char **)search.chain);

		diag_add(warnings, change->item ? change->item->place : change->cause,
			 "policy %s is in a loop, or nested deeper than %d (%s), so its "
			 "packets are dropped; route its first segment to a next hop",
			 policy_name(policy), FIB_MAX_NESTING, chain);
	}
}
