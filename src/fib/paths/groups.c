#include "groups.h"

#define MOST_BUCKETS 256U
#define FEW_BUCKETS 32U

static uint64_t first_bits(unsigned count)
{
	return count < 64 ? (1ULL << count) - 1 : UINT64_MAX;
}

static bool has_bit(uint64_t bits, unsigned which)
{
	return bits >> which % 64 & 1;
}

/*
 * Shares `count` buckets among the paths in `members` by weight. Each path gets one before any gets
 * two.
 */
static void distribute(const struct group_plan *plan, uint64_t members, unsigned count,
		       uint8_t *owners)
{
	unsigned given[GROUP_MAX_PATHS] = {0};

	for (unsigned bucket = 0; bucket < count; bucket++) {
		unsigned best = __builtin_ctzll(members) % GROUP_MAX_PATHS;

		for (unsigned i = best + 1; i < plan->count; i++)
			if (members >> i & 1 &&
			    (uint64_t)given[i] * plan->paths[best].weight <
				    (uint64_t)given[best] * plan->paths[i].weight)
				best = i;
		given[best]++;
		owners[bucket] = best;
	}
}

/* Sets the paths in use. Flows on a path that stays keep it, and only the other buckets move. */
static void use_paths(struct group *group, uint64_t in_use)
{
	struct fib_group *shared = group->shared;
	unsigned buckets = shared->mask + 1, moved = 0;
	uint8_t home[MOST_BUCKETS], substitutes[MOST_BUCKETS];

	if (in_use == group->in_use)
		return;
	group->in_use = in_use;
	distribute(group->plan, first_bits(group->plan->primary_count), buckets, home);
	for (unsigned i = 0; i < buckets; i++)
		moved += !has_bit(in_use, home[i]);
	if (in_use)
		distribute(group->plan, in_use, moved, substitutes);
	else
		memset(substitutes, shared->count, moved);
	for (unsigned i = 0; i < buckets; i++) {
		unsigned path = has_bit(in_use, home[i]) ? home[i] : substitutes[--moved];

		SHARED_STORE(shared->buckets[i], shared->first_word + path);
	}
}

unsigned group_pick_ranked(const enum health *healths, unsigned count)
{
	unsigned first_down = count;

	for (unsigned i = 0; i < count; i++) {
		if (healths[i] > HEALTH_DOWN)
			return i;
		if (healths[i] == HEALTH_DOWN)
			first_down = MIN(first_down, i);
	}
	return first_down;
}

static uint64_t pick_weighted(const struct group_plan *plan, const enum health *healths)
{
	uint64_t primaries = first_bits(plan->primary_count), up = 0, resolved = 0;

	for (unsigned i = 0; i < plan->count; i++) {
		up |= (uint64_t)(healths[i] == HEALTH_UP) << i;
		resolved |= (uint64_t)(healths[i] != HEALTH_UNRESOLVED) << i;
	}

	uint64_t usable = up ? up : resolved;

	return usable & primaries ? usable & primaries : usable;
}

/* Picks the valid candidate path with the highest preference (RFC 9256 2.9 and 8.2). */
static void evaluate_candidates(struct fib *fib, struct path_node *node)
{
	struct group *group = (struct group *)node;
	const struct group_plan *plan = group->plan;
	struct condition best = {plan->unresolved == FIB_POLICY_ABSENT ? HEALTH_UNRESOLVED
								       : HEALTH_DISCARDS};
	uint64_t in_use = 0;

	for (unsigned i = 0; i < plan->count; i++) {
		struct condition path = condition_of(plan->paths[i].entry);

		if (condition_forwards(path) && path.health > best.health) {
			best = path;
			in_use = 1ULL << i;
		}
	}
	best.to_discard = plan->unresolved != FIB_POLICY_ABSENT;
	use_paths(group, in_use);
	path_report(fib, node, best);
}

/*
 * A group is as healthy as its best path, in use or not, since the path in use could oscillate in a
 * loop. A ranked path that can discard is never passed over, so the paths after it do not count.
 * Otherwise a loop could keep itself up, or keep itself down.
 */
static void evaluate(struct fib *fib, struct path_node *node)
{
	struct group *group = (struct group *)node;
	const struct group_plan *plan = group->plan;
	enum health healths[GROUP_MAX_PATHS] = {0};
	struct condition best = {HEALTH_UNRESOLVED};
	uint8_t to_discard = 0;

	for (unsigned i = 0; i < plan->count; i++) {
		struct condition path = condition_of(plan->paths[i].entry);

		healths[i] = path.health;
		if (condition_is_better(path, best) && !(plan->role == GROUP_RANKED && to_discard))
			best = path;
		if (path.to_discard)
			to_discard = MIN(path.to_discard, to_discard ?: UINT8_MAX);
	}
	best.to_discard = to_discard;
	if (plan->role == GROUP_WEIGHTED)
		use_paths(group, pick_weighted(plan, healths));
	else
		use_paths(group, 1ULL << group_pick_ranked(healths, plan->count) &
					 first_bits(plan->count));
	path_report(fib, node, best);
	/* A recursive next hop picks its neighbor by the link in use, whatever the condition is. */
	if (group->has_link)
		path_schedule_dependants(fib, node);
}

static unsigned buckets_for(const struct group_plan *plan)
{
	unsigned primaries = plan->primary_count, backups = plan->count - primaries;

	if (plan->role != GROUP_WEIGHTED || (primaries == 1 && backups <= 1))
		return 1;
	for (unsigned i = 1; i < plan->count; i++)
		if (i != primaries && plan->paths[i].weight != plan->paths[i - 1].weight)
			return MOST_BUCKETS;
	return 4 % primaries == 0 && backups <= 2 ? FEW_BUCKETS : MOST_BUCKETS;
}

struct fib_group *group_alloc_shared(struct fib *fib, struct group *group, unsigned buckets,
				     unsigned count, fib_entry unresolved)
{
	size_t first_word =
		round_up(sizeof(struct fib_group) + buckets, sizeof(lpm_slot)) / sizeof(lpm_slot);
	struct fib_group *shared =
		fib_alloc_lines(fib, (first_word + count + 1) * sizeof(lpm_slot));

	if (!shared)
		return NULL;
	*shared = (struct fib_group){.mask = buckets - 1,
				     .first_word = first_word,
				     .count = count,
				     .node = low_address(group)};
	memset(shared->buckets, (int)(first_word + count), buckets);
	((lpm_slot *)shared)[first_word + count] = unresolved;
	return group->shared = shared;
}

fib_entry group_take(struct fib *fib, const struct group_plan *plan)
{
	size_t size = offsetof(struct group_plan, paths) + plan->count * sizeof(plan->paths[0]);
	struct index_node *found = index_find(&fib->groups, plan, size);
	struct group *group = found ? CONTAINER_OF(found, struct group, entry) : NULL;

	if (group) {
		group->users++;
		return (fib_entry)group->shared + FIB_GROUP;
	}
	group = pool_alloc(fib->pool, sizeof(*group) + plan->count * sizeof(struct edge) + size);
	if (!group ||
	    !group_alloc_shared(fib, group, buckets_for(plan), plan->count, plan->unresolved)) {
		pool_release(fib->pool, group);
		return 0;
	}
	group->node.evaluate = plan->role == GROUP_CANDIDATES ? evaluate_candidates : evaluate;
	group->edges = (struct edge *)(group + 1);
	group->plan = memcpy(group->edges + plan->count, plan, size);
	group->users = 1;
	group->shared->stage = plan->stage;
	for (unsigned i = 0; i < plan->count; i++) {
		fib_entry path = plan->paths[i].entry;
		const struct group *inner = group_of(path);

		((lpm_slot *)group->shared)[group->shared->first_word + i] = path;
		edge_point(&group->edges[i], &group->node, path);
		group->recurses |= inner && inner->recurses;
		group->has_link |= fib_kind(path) == FIB_LINK || (inner && inner->has_link);
	}
	index_add(&fib->groups, &group->entry, group->plan, size);
	group->node.evaluate(fib, &group->node);
	return (fib_entry)group->shared + FIB_GROUP;
}

void group_release(struct fib *fib, fib_entry entry)
{
	struct group *group = group_of(entry);

	if (!group || --group->users)
		return;
	FOR_EACH(edge, group->edges, group->plan->count)
		edge_point(edge, NULL, 0);
	path_forget(&group->node);
	index_remove(&fib->groups, &group->entry);
	pool_retire(fib->pool, group->shared);
	pool_release(fib->pool, group);
}
