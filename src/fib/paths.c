/* Next hops and groups of them. A path that dies changes its groups' buckets and no route. */
#include "build.h"

#define BUCKETS (1U << FIB_BUCKET_BITS)
#define GOLDEN 0x9e3779b97f4a7c15ULL
#define MAX_PATHS (2 * CONFIG_MAX_PATHS)

static uint64_t first_bits(unsigned count)
{
	return count < 64 ? (1ULL << count) - 1 : UINT64_MAX;
}

/* Deals `count` buckets to the paths in `members` by weight. Each gets one while there are some. */
static void deal(const struct fib_group *group, uint64_t members, unsigned count, uint8_t *owners)
{
	unsigned dealt[MAX_PATHS] = {0};

	for (unsigned bucket = 0; bucket < count; bucket++) {
		unsigned best = __builtin_ctzll(members);

		for (unsigned i = best + 1; i < group->count; i++)
			if (members >> i & 1 &&
			    (uint64_t)dealt[i] * group->paths[best].weight <
				    (uint64_t)dealt[best] * group->paths[i].weight)
				best = i;
		dealt[best]++;
		owners[bucket] = best;
	}
}

/* Flows on a path that stays in use keep it; only the others' buckets are dealt again. */
static void use_paths(struct fib_group *group, uint64_t in_use)
{
	uint8_t home[BUCKETS], stand_in[BUCKETS];
	unsigned moved = 0;

	if (in_use == group->in_use)
		return;
	deal(group, first_bits(group->primary_count), BUCKETS, home);
	for (unsigned i = 0; i < BUCKETS; i++)
		moved += !(in_use >> home[i] & 1);
	deal(group, in_use, moved, stand_in);
	for (unsigned i = 0; i < BUCKETS; i++) {
		unsigned path = in_use >> home[i] & 1 ? home[i] : stand_in[--moved];

		SHARED_STORE(group->buckets[i], group->paths[path].entry);
	}
	group->in_use = in_use;
}

fib_entry fib_paths_entry(struct fib *fib, const struct fib_path *paths, unsigned primary_count,
			  unsigned count, unsigned stage)
{
	if (count <= 1)
		return count ? paths[0].entry : FIB_DISCARD;

	struct fib_group *group = pool_alloc(fib->pool, sizeof(*group) + count * sizeof(*paths));
	uint64_t salt = (fib->seed + stage + 1) * GOLDEN;

	group->salt = (salt ^ salt >> 32) * GOLDEN | 1;
	group->primary_count = primary_count;
	group->count = count;
	memcpy(group->paths, paths, count * sizeof(*paths));
	use_paths(group, first_bits(primary_count));
	g_ptr_array_add(fib->groups, group);
	return (fib_entry)group + FIB_GROUP;
}

static struct fib_path hop_path(struct fib *fib, const struct config_hop *hop)
{
	struct fib_interface *interface = &fib->interfaces[hop->port];

	if (!hop->has_address)
		return (struct fib_path){(fib_entry)interface + FIB_LINK, hop->weight};

	struct fib_adjacency *adjacency = fib_neighbor_add(fib, interface, &hop->address);

	if (!adjacency->pinned)
		g_ptr_array_add(fib->pinned, adjacency);
	adjacency->pinned = true;
	return (struct fib_path){(fib_entry)adjacency, hop->weight};
}

fib_entry fib_target_entry(struct fib *fib, const struct config_target *target)
{
	if (target->id >= fib->targets->len)
		g_array_set_size(fib->targets, target->id + 1);

	fib_entry *entry = &g_array_index(fib->targets, fib_entry, target->id);

	if (*entry)
		return *entry;

	struct fib_path paths[MAX_PATHS];
	unsigned count = 0;

	if (target->policy != CONFIG_NONE)
		paths[count++] = (struct fib_path){fib_headend_entry(fib, target->policy), 1};

	unsigned primary_count = count + target->via_count;

	FOR_EACH(hop, target->hops, target->via_count + target->backup_count)
		paths[count++] = hop_path(fib, hop);
	if (target->backup_policy != CONFIG_NONE)
		paths[count++] =
			(struct fib_path){fib_headend_entry(fib, target->backup_policy), 1};
	*entry = fib_paths_entry(fib, paths, primary_count, count, 0);
	return *entry;
}

static bool is_alive(fib_entry entry)
{
	for (unsigned depth = 0; fib_kind(entry) == FIB_ENCAP && depth < FIB_MAX_NESTING; depth++)
		entry = fib_follow(fib_object(entry, FIB_ENCAP));
	switch (fib_kind(entry)) {
	case FIB_ADJACENCY:
		return ((struct fib_adjacency *)fib_object(entry, FIB_ADJACENCY))->frame_limit;
	case FIB_LINK:
		return ((struct fib_interface *)fib_object(entry, FIB_LINK))->up;
	case FIB_GROUP:
		return ((struct fib_group *)fib_object(entry, FIB_GROUP))->alive;
	default:
		return fib_kind(entry) == FIB_SID || entry == FIB_LOCAL;
	}
}

/* Returns whether the group died or came to life. */
static bool refresh(struct fib_group *group)
{
	uint64_t primaries = first_bits(group->primary_count), alive = 0;
	bool was_alive = group->alive;

	for (unsigned i = 0; i < group->count; i++)
		alive |= (uint64_t)is_alive(group->paths[i].entry) << i;
	group->alive = alive;
	if (alive & primaries)
		use_paths(group, alive & primaries);
	else
		use_paths(group, alive ? alive : primaries);
	return group->alive != was_alive;
}

void fib_refresh_paths(struct fib *fib)
{
	bool changed = true;

	/* Groups lead through policies into other groups, two to each level of nesting. */
	for (unsigned pass = 0; changed && pass <= 2 * FIB_MAX_NESTING; pass++) {
		changed = false;
		for (size_t i = 0; i < fib->groups->len; i++)
			changed |= refresh(fib->groups->pdata[i]);
	}
}
