#include "rib.h"

static inline int compare(const struct prefix *a, const struct prefix *b)
{
	return ip_prefix_compare(&a->key, &b->key);
}

// NOLINTNEXTLINE(bugprone-*,clang-analyzer-*): the library's code
RB_GENERATE_INTERNAL(prefix_tree, prefix, link, compare, G_GNUC_UNUSED static)

static struct prefix_tree *tree_of(const struct table *table)
{
	return (struct prefix_tree *)&table->tree;
}

struct prefix *table_find(const struct table *table, const struct ip_prefix *key)
{
	return RB_FIND(prefix_tree, tree_of(table), &(struct prefix){.key = *key});
}

struct prefix *table_from(const struct table *table, const struct ip_prefix *key)
{
	return RB_NFIND(prefix_tree, tree_of(table), &(struct prefix){.key = *key});
}

struct prefix *table_next(const struct prefix *prefix)
{
	return RB_NEXT(prefix_tree, NULL, (struct prefix *)prefix);
}

void table_warm(const struct table *const *tables, const struct ip_prefix *const *keys,
		size_t count)
{
	const struct prefix *at[TABLE_WARMED];

	for (size_t i = 0; i < count; i++)
		at[i] = RB_ROOT(&tables[i]->tree);
	for (bool any = count > 1; any;) {
		any = false;
		for (size_t i = 0; i < count; i++) {
			if (!at[i])
				continue;

			int order = ip_prefix_compare(keys[i], &at[i]->key);
			const struct prefix *left = RB_LEFT(at[i], link),
					    *right = RB_RIGHT(at[i], link);

			if (!order)
				__builtin_prefetch(LIST_FIRST(&at[i]->offers));
			/* A removal goes on to the next prefix, and turns the tree about its
			 * sibling. */
			at[i] = order < 0 ? left : right;
			__builtin_prefetch(left);
			__builtin_prefetch(right);
			any = true;
		}
	}
}

static struct prefix *last_up_to(const struct table *table, const struct ip_prefix *key)
{
	struct prefix *found = NULL;

	for (struct prefix *at = RB_ROOT(&table->tree); at;) {
		bool is_after = ip_prefix_compare(&at->key, key) > 0;

		found = is_after ? found : at;
		at = is_after ? RB_LEFT(at, link) : RB_RIGHT(at, link);
	}
	return found;
}

/* A prefix comes before all that it covers, so one that is in the way shares the cover's bits. */
struct prefix *table_cover(const struct table *table, const struct ip_prefix *key)
{
	struct ip_prefix wanted = *key;
	struct prefix *found;

	while ((found = last_up_to(table, &wanted)) && !ip_covers(&found->key, &wanted.addr))
		wanted = ip_network(&wanted.addr, bits_shared(bits_load(found->key.addr.bytes),
							      bits_load(wanted.addr.bytes)));
	return found;
}

struct prefix *table_next_cover(const struct prefix *prefix)
{
	if (!prefix->key.len)
		return NULL;

	struct ip_prefix shorter = ip_network(&prefix->key.addr, prefix->key.len - 1);

	return table_cover(prefix->table, &shorter);
}

void table_mark(struct prefix *prefix, struct changed_prefixes *changed)
{
	if (prefix->is_changed)
		return;
	prefix->is_changed = true;
	prefix->table->changed_count++;
	*(changed->first ? &changed->last->next_changed : &changed->first) = prefix;
	changed->last = prefix;
}

struct prefix *table_add(struct table *table, const struct ip_prefix *key, struct pool *pool,
			 struct changed_prefixes *changed)
{
	struct prefix *fresh = pool_alloc(pool, sizeof(*fresh));

	if (!fresh)
		return NULL;
	fresh->key = *key;
	fresh->table = table;

	struct prefix *old = RB_INSERT(prefix_tree, &table->tree, fresh);

	if (old) {
		pool_release(pool, fresh);
		return old;
	}
	table->count++;
	table_mark(fresh, changed);
	return fresh;
}

void table_settle_first(struct changed_prefixes *changed, struct pool *pool)
{
	struct prefix *prefix = changed->first;

	changed->first = g_steal_pointer(&prefix->next_changed);
	prefix->is_changed = false;
	prefix->table->changed_count--;
	if (!LIST_EMPTY(&prefix->offers))
		return;
	RB_REMOVE(prefix_tree, &prefix->table->tree, prefix);
	prefix->table->count--;
	pool_release(pool, prefix);
}

static int by_key(const struct index_node *a, const struct index_node *b)
{
	return memcmp(a->key, b->key, MIN(a->size, b->size)) ?: (int)a->size - (int)b->size;
}

static int compare_routes(const struct offer *a, const struct offer *b)
{
	if (a->distance != b->distance)
		return a->distance - b->distance;
	if (route_is_address(a) != route_is_address(b))
		return route_is_address(a) ? -1 : 1;
	return by_key(&route_of(a)->owner->entry, &route_of(b)->owner->entry)
		       ?: (a->metric > b->metric) - (a->metric < b->metric);
}

/* Never by age, so that the order of past changes cannot matter. */
static int compare_offers(const struct offer *a, const struct offer *b)
{
	if (a->rank != b->rank)
		return a->rank - b->rank;
	switch (a->rank) {
	case RANK_ROUTE:
		return compare_routes(a, b);
	case RANK_CONNECTED:
	case RANK_LOCAL_CSID:
		return by_key(&a->by->entry, &b->by->entry);
	case RANK_STRUCTURE:
		return memcmp(structure_of(a), structure_of(b),
			      offsetof(struct csid_sid, target_block) + sizeof(struct csid_addr));
	default:
		return 0;
	}
}

void offer_link(struct offer *offer, struct changed_prefixes *changed)
{
	struct offer *better = NULL, *other;

	LIST_FOREACH(other, &offer->at->offers, peers) {
		if (compare_offers(other, offer) >= 0)
			break;
		better = other;
	}
	if (better)
		LIST_INSERT_AFTER(better, offer, peers);
	else
		LIST_INSERT_HEAD(&offer->at->offers, offer, peers);
	table_mark(offer->at, changed);
}

void offer_unlink(struct offer *offer, struct changed_prefixes *changed)
{
	LIST_REMOVE(offer, peers);
	table_mark(offer->at, changed);
}

struct offer *offer_of_rank(const struct prefix *prefix, enum rank rank)
{
	struct offer *offer = prefix ? LIST_FIRST(&prefix->offers) : NULL;

	while (offer && offer->rank < rank)
		offer = LIST_NEXT(offer, peers);
	return offer && offer->rank == rank ? offer : NULL;
}
