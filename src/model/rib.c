#include "rib.h"

static inline int compare(const struct rib_prefix *a, const struct rib_prefix *b)
{
	return ip_prefix_compare(&a->key, &b->key);
}

// NOLINTNEXTLINE(bugprone-*,clang-analyzer-*): the library's code
RB_GENERATE_INTERNAL(prefix_tree, rib_prefix, link, compare, G_GNUC_UNUSED static)

static struct prefix_tree *tree_of(const struct rib *rib)
{
	return (struct prefix_tree *)&rib->tree;
}

struct rib_prefix *rib_find(const struct rib *rib, const struct ip_prefix *key)
{
	return RB_FIND(prefix_tree, tree_of(rib), &(struct rib_prefix){.key = *key});
}

struct rib_prefix *rib_from(const struct rib *rib, const struct ip_prefix *key)
{
	return RB_NFIND(prefix_tree, tree_of(rib), &(struct rib_prefix){.key = *key});
}

struct rib_prefix *rib_next(const struct rib_prefix *prefix)
{
	return RB_NEXT(prefix_tree, NULL, (struct rib_prefix *)prefix);
}

void rib_prefetch(const struct rib *const *tables, const struct ip_prefix *const *keys,
		  size_t count)
{
	const struct rib_prefix *at[RIB_PREFETCH_BATCH];

	for (size_t i = 0; i < count; i++)
		at[i] = RB_ROOT(&tables[i]->tree);
	for (bool any = count > 1; any;) {
		any = false;
		for (size_t i = 0; i < count; i++) {
			if (!at[i])
				continue;

			int order = ip_prefix_compare(keys[i], &at[i]->key);
			const struct rib_prefix *left = RB_LEFT(at[i], link),
						*right = RB_RIGHT(at[i], link);

			if (!order)
				__builtin_prefetch(LIST_FIRST(&at[i]->entries));
			/*
			 * A removal also visits the successor and the sibling, so both children are
			 * loaded.
			 */
			at[i] = order < 0 ? left : right;
			__builtin_prefetch(left);
			__builtin_prefetch(right);
			any = true;
		}
	}
}

static struct rib_prefix *last_up_to(const struct rib *rib, const struct ip_prefix *key)
{
	struct rib_prefix *found = NULL;

	for (struct rib_prefix *at = RB_ROOT(&rib->tree); at;) {
		bool is_after = ip_prefix_compare(&at->key, key) > 0;

		found = is_after ? found : at;
		at = is_after ? RB_LEFT(at, link) : RB_RIGHT(at, link);
	}
	return found;
}

/*
 * A prefix sorts before all that it covers. If the predecessor of the key does not cover it, any
 * covering prefix covers both, so the search goes on with the bits that the two share.
 */
struct rib_prefix *rib_cover(const struct rib *rib, const struct ip_prefix *key)
{
	struct ip_prefix wanted = *key;
	struct rib_prefix *found;

	while ((found = last_up_to(rib, &wanted)) && !ip_covers(&found->key, &wanted.addr))
		wanted = ip_network(&wanted.addr, bits_shared(bits_load(found->key.addr.bytes),
							      bits_load(wanted.addr.bytes)));
	return found;
}

struct rib_prefix *rib_next_cover(const struct rib_prefix *prefix)
{
	if (!prefix->key.len)
		return NULL;

	struct ip_prefix shorter = ip_network(&prefix->key.addr, prefix->key.len - 1);

	return rib_cover(prefix->rib, &shorter);
}

void rib_mark_changed(struct rib_prefix *prefix, struct changed_prefixes *changed)
{
	if (prefix->is_changed)
		return;
	prefix->is_changed = true;
	prefix->rib->changed_count++;
	*(changed->first ? &changed->last->next_changed : &changed->first) = prefix;
	changed->last = prefix;
}

struct rib_prefix *rib_add(struct rib *rib, const struct ip_prefix *key, struct pool *pool,
			   struct changed_prefixes *changed)
{
	struct rib_prefix *fresh = pool_alloc(pool, sizeof(*fresh));

	if (!fresh)
		return NULL;
	fresh->key = *key;
	fresh->rib = rib;

	struct rib_prefix *old = RB_INSERT(prefix_tree, &rib->tree, fresh);

	if (old) {
		pool_release(pool, fresh);
		return old;
	}
	rib->count++;
	rib_mark_changed(fresh, changed);
	return fresh;
}

void rib_finish_first(struct changed_prefixes *changed, struct pool *pool)
{
	struct rib_prefix *prefix = changed->first;

	changed->first = g_steal_pointer(&prefix->next_changed);
	prefix->is_changed = false;
	prefix->rib->changed_count--;
	if (!LIST_EMPTY(&prefix->entries))
		return;
	RB_REMOVE(prefix_tree, &prefix->rib->tree, prefix);
	prefix->rib->count--;
	pool_release(pool, prefix);
}

static int by_key(const struct index_node *a, const struct index_node *b)
{
	return memcmp(a->key, b->key, MIN(a->size, b->size)) ?: (int)a->size - (int)b->size;
}

static int compare_routes(const struct rib_entry *a, const struct rib_entry *b)
{
	if (a->distance != b->distance)
		return a->distance - b->distance;
	if (route_is_address(a) != route_is_address(b))
		return route_is_address(a) ? -1 : 1;
	return by_key(&route_of(a)->owner->entry, &route_of(b)->owner->entry)
		       ?: (a->metric > b->metric) - (a->metric < b->metric);
}

/* Ties never go by age, so that the order of past changes cannot affect the result. */
static int compare_entries(const struct rib_entry *a, const struct rib_entry *b)
{
	if (a->rank != b->rank)
		return a->rank - b->rank;
	switch (a->rank) {
	case RANK_ROUTE:
		return compare_routes(a, b);
	case RANK_CONNECTED:
	case RANK_LOCAL_CSID:
		return by_key(&a->object->entry, &b->object->entry);
	case RANK_STRUCTURE:
		return memcmp(structure_of(a), structure_of(b),
			      offsetof(struct csid_sid, target_block) + sizeof(struct csid_addr));
	default:
		return 0;
	}
}

void rib_link(struct rib_entry *rib_entry, struct changed_prefixes *changed)
{
	struct rib_entry *better = NULL, *other;

	LIST_FOREACH(other, &rib_entry->at->entries, peers) {
		if (compare_entries(other, rib_entry) >= 0)
			break;
		better = other;
	}
	if (better)
		LIST_INSERT_AFTER(better, rib_entry, peers);
	else
		LIST_INSERT_HEAD(&rib_entry->at->entries, rib_entry, peers);
	rib_mark_changed(rib_entry->at, changed);
}

void rib_unlink(struct rib_entry *rib_entry, struct changed_prefixes *changed)
{
	LIST_REMOVE(rib_entry, peers);
	rib_mark_changed(rib_entry->at, changed);
}

struct rib_entry *rib_entry_of_rank(const struct rib_prefix *prefix, enum rank rank)
{
	struct rib_entry *rib_entry = prefix ? LIST_FIRST(&prefix->entries) : NULL;

	while (rib_entry && rib_entry->rank < rank)
		rib_entry = LIST_NEXT(rib_entry, peers);
	return rib_entry && rib_entry->rank == rank ? rib_entry : NULL;
}
