/*
 * The writer's side of the trie. A node keeps the routes that end within its stride in a binary
 * heap, where position 1 is the node's prefix, and 2N and 2N+1 are the halves of N. A subtree is
 * rebuilt when it has doubled or shrunk to a third, so strides follow the density of the routes at
 * a constant average cost.
 */
// NOLINTBEGIN(misc-no-recursion): no path is longer than a key has bits
#include "lpm.h"

#define MAX_STRIDE 18U
#define FORK_STRIDE 4U
#define BLOCK_STRIDE 16U
#define LINE_STRIDE 3U   /* with so many slots a node is one cache line */
#define ROUTES_OF_LEAF 4 /* the most routes for one leaf, on average */
#define SPARSEST 16
#define FEW_ROUTES 65536

struct node_routes {
	uint32_t routes; /* the number of routes in the whole subtree */
	uint32_t built_for;
	lpm_slot heap[]; /* from position 1 */
};

uint8_t lpm_masks[129][16] __attribute__((aligned(16)));

__attribute__((constructor)) static void fill_masks(void)
{
	for (unsigned len = 0; len <= 128; len++)
		bits_store(lpm_masks[len], bits_prefix(len));
}

/* The node that a value points to, directly or through a leaf. */
static struct lpm_node *node_of(lpm_value value)
{
	return lpm_node_of(lpm_is_leaf(value) ? lpm_leaf_of(value)->subtree : value);
}

static size_t slot_count(const struct lpm_node *node)
{
	return (size_t)1 << node->stride;
}

static struct node_routes *routes_of(const struct lpm_node *node)
{
	return low_pointer(node->own_routes);
}

static lpm_slot *own(const struct lpm_node *node, size_t position)
{
	return &routes_of(node)->heap[position - 1];
}

static unsigned end_of(const struct lpm_node *node)
{
	return node->len + node->stride;
}

/* The heap position of a prefix, or of the slot that it is under. */
static size_t position_of(const struct lpm_node *node, u128 addr, unsigned len)
{
	unsigned depth = MIN(len, end_of(node)) - node->len;

	return (size_t)1 << depth | (size_t)bits_get(addr, node->len, depth);
}

static lpm_slot *slot_of(struct lpm_node *node, u128 addr)
{
	return &node->slots[(size_t)bits_get(addr, node->len, node->stride)];
}

static unsigned shared_with(const struct lpm_node *node, u128 addr, unsigned len)
{
	return MIN(bits_shared(bits_load(node->prefix), addr), len);
}

/* Whether a route belongs in this node's heap. A fork added above a route leaves it below. */
static bool ends_in(struct lpm_node *node, u128 addr, unsigned len)
{
	if (len != end_of(node))
		return len < end_of(node);

	lpm_value below = *slot_of(node, addr);

	return !(below & LPM_NODE && node_of(below)->len == len && *own(node_of(below), 1));
}

static bool is_route(lpm_value value)
{
	return value > LPM_RESERVED;
}

/* The value of the longest route at or above a position. */
static lpm_value cover_of(const struct lpm_node *node, size_t position)
{
	for (; position; position /= 2)
		if (is_route(*own(node, position)))
			return *own(node, position);
	return node->miss;
}

/* Gives `value` to all keys under a position that no longer prefix matches. */
static void fill(const struct lpm *lpm, struct lpm_node *node, size_t position, lpm_value value)
{
	if (position < slot_count(node)) {
		for (size_t half = 2 * position; half <= 2 * position + 1; half++)
			if (!is_route(*own(node, half)))
				fill(lpm, node, half, value);
		return;
	}

	lpm_slot *slot = &node->slots[position - slot_count(node)];

	if (!(*slot & LPM_NODE)) {
		SHARED_STORE(*slot, value);
		return;
	}

	struct lpm_node *child = node_of(*slot);

	yield_step(lpm->yield);
	SHARED_STORE(child->miss, value);
	for (unsigned lane = 0; lpm_is_leaf(*slot) && lane <= LPM_LEAF_ROUTES; lane++)
		if (lpm_leaf_of(*slot)->shifts[lane] == 32)
			SHARED_STORE(lpm_leaf_of(*slot)->values[lane], value);
	if (!is_route(*own(child, 1)))
		fill(lpm, child, 1, value);
}

static struct lpm_node *new_node(struct lpm *lpm, u128 addr, unsigned len, unsigned stride,
				 lpm_value cover, size_t routes)
{
	struct lpm_node *node = pool_alloc(
		lpm->pool, round_up(sizeof(*node) + (sizeof(lpm_slot) << stride), POOL_LINE));
	struct node_routes *own_routes =
		node ? pool_alloc(lpm->pool,
				  sizeof(*own_routes) + sizeof(lpm_slot) * ((2U << stride) - 1))
		     : NULL;

	if (!own_routes) {
		pool_release(lpm->pool, node);
		return NULL;
	}
	bits_store(node->prefix, addr & bits_prefix(len));
	node->miss = cover;
	node->len = len;
	node->stride = stride;
	node->index_mask = slot_count(node) - 1;
	node->index_byte = MIN(len / 8, 12);
	node->index_shift = (32 - (end_of(node) - 8 * node->index_byte)) % 32;
	node->own_routes = low_address(own_routes);
	own_routes->routes = own_routes->built_for = routes;
	for (size_t i = 0; i < slot_count(node); i++)
		node->slots[i] = cover;
	return node;
}

static void retire_node(struct lpm *lpm, struct lpm_node *node)
{
	pool_retire(lpm->pool, routes_of(node));
	pool_retire(lpm->pool, node);
}

static void retire_subtree(struct lpm *lpm, lpm_value value)
{
	if (!(value & LPM_NODE))
		return;

	struct lpm_node *node = node_of(value);

	for (size_t i = 0; i < slot_count(node); i++)
		if (node->slots[i] & LPM_NODE)
			retire_subtree(lpm, node->slots[i]);
	if (lpm_is_leaf(value))
		pool_retire(lpm->pool, lpm_leaf_of(value));
	retire_node(lpm, node);
	yield_step(lpm->yield);
}

/*
 * Whether a wide node would be nearly empty, because a few outliers such as a port's subnet lie far
 * from the other routes. A node of one cache line separates those just as well.
 */
static bool is_nearly_empty(const struct lpm_route *routes, size_t count, unsigned end)
{
	size_t used = 1;

	for (size_t i = 1; i < count && used * SPARSEST < count; i++)
		used += bits_shared(routes[i - 1].addr, routes[i].addr) < end;
	return used * SPARSEST < count && used <= 1U << LINE_STRIDE;
}

/*
 * Whether most routes end within a node. If not, each needs a child, and fewer slots that each have
 * a leaf take less cache.
 */
static bool do_most_end(const struct lpm_route *routes, size_t count, unsigned end)
{
	size_t ending = 0;

	FOR_EACH(route, routes, count)
		ending += route->len <= end;
	return 2 * ending >= count;
}

static unsigned choose_stride(const struct lpm *lpm, const struct lpm_route *routes, size_t count,
			      unsigned len)
{
	unsigned stride = MIN(g_bit_storage(count) + 1, MAX_STRIDE);
	u128 addr = routes[0].addr;

	for (size_t i = 0; lpm->blocks && i < lpm->blocks->count; i++) {
		const struct lpm_route *block = &lpm->blocks->items[i];

		if (len >= block->len && len < block->len + BLOCK_STRIDE &&
		    bits_shared(addr, block->addr) >= block->len)
			return block->len + BLOCK_STRIDE - len;
		/* Several blocks are told apart first, and their CSIDs after that. */
		if (len < block->len && bits_shared(addr, block->addr) >= len)
			stride = MIN(stride, block->len - len);
	}
	if (lpm->has_leaves && stride > LINE_STRIDE && !do_most_end(routes, count, len + stride))
		stride = MAX(g_bit_storage(count / ROUTES_OF_LEAF), LINE_STRIDE);
	stride = MIN(stride, MAX_STRIDE);
	return count <= FEW_ROUTES && is_nearly_empty(routes, count, len + stride)
		       ? MIN(stride, LINE_STRIDE)
		       : stride;
}

/*
 * Puts a leaf before the subtree of these routes. It does not if memory is short or a route is only
 * reserved.
 */
static lpm_value make_leaf(struct lpm *lpm, lpm_value subtree, const struct lpm_route *routes,
			   size_t count)
{
	FOR_EACH(route, routes, count)
		if (!is_route(route->value))
			return subtree;

	struct lpm_leaf *leaf = pool_alloc(lpm->pool, sizeof(*leaf));

	if (!leaf)
		return subtree;
	leaf->subtree = subtree;
	memset(leaf->shifts, 32, sizeof(leaf->shifts));
	FOR_EACH(value, leaf->values, LPM_LEAF_ROUTES + 1)
		*value = node_of(subtree)->miss;
	/* In reverse order, a route comes before all that cover it. */
	for (size_t lane = 0; count--; lane++) {
		leaf->prefixes[lane] = routes[count].addr >> 96;
		leaf->shifts[lane] = 32 - routes[count].len;
		leaf->values[lane] = routes[count].value;
	}
	return (lpm_value)leaf + LPM_NODE + LPM_LEAF;
}

static lpm_value build(struct lpm *lpm, const struct lpm_route *routes, size_t count,
		       lpm_value cover);

static lpm_value build_with_leaf(struct lpm *lpm, const struct lpm_route *routes, size_t count,
				 lpm_value cover)
{
	lpm_value subtree = build(lpm, routes, count, cover);

	return lpm->has_leaves && subtree & LPM_NODE && count <= LPM_LEAF_ROUTES
		       ? make_leaf(lpm, subtree, routes, count)
		       : subtree;
}

/* Builds a subtree from sorted routes. Returns 0 if there is no memory. */
static lpm_value build(struct lpm *lpm, const struct lpm_route *routes, size_t count,
		       lpm_value cover)
{
	if (count == 0)
		return cover;

	unsigned len = bits_shared(routes[0].addr, routes[count - 1].addr), longest = 0;

	for (size_t i = 0; i < count; i++) {
		len = MIN(len, routes[i].len);
		longest = MAX(longest, routes[i].len);
		if (i % 4096 == 4095)
			yield_now(lpm->yield);
	}

	unsigned stride = count == 1 ? 0 : choose_stride(lpm, routes, count, len);
	struct lpm_node *node =
		new_node(lpm, routes[0].addr, len, MIN(stride, longest - len), cover, count);

	if (!node)
		return 0;
	/* In sorted order a route comes before all that it covers. */
	for (size_t i = 0, next = 1; i < count; i = next++) {
		yield_step(lpm->yield);
		if (routes[i].len <= end_of(node)) {
			size_t position = position_of(node, routes[i].addr, routes[i].len);

			*own(node, position) = routes[i].value;
			if (is_route(routes[i].value))
				fill(lpm, node, position, routes[i].value);
			continue;
		}

		lpm_slot *slot = slot_of(node, routes[i].addr);

		while (next < count &&
		       bits_shared(routes[i].addr, routes[next].addr) >= end_of(node))
			next++;
		*slot = (count > LPM_LEAF_ROUTES ? build_with_leaf : build)(lpm, &routes[i],
									    next - i, *slot);
		if (!*slot) {
			retire_subtree(lpm, (lpm_value)node + LPM_NODE);
			return 0;
		}
	}
	return (lpm_value)node + LPM_NODE;
}

static struct lpm_route route_at(const struct lpm_node *node, size_t position, lpm_value value)
{
	unsigned depth = g_bit_storage(position) - 1;

	return (struct lpm_route){bits_put(bits_load(node->prefix), node->len, depth, position),
				  value, node->len + depth};
}

/* Appends the routes at and under a position, in order, and returns the end. */
static struct lpm_route *collect(const struct lpm *lpm, const struct lpm_node *node,
				 size_t position, struct lpm_route *end)
{
	if (*own(node, position)) {
		*end++ = route_at(node, position, *own(node, position));
		yield_step(lpm->yield);
	}
	if (position < slot_count(node))
		return collect(lpm, node, 2 * position + 1, collect(lpm, node, 2 * position, end));

	lpm_value below = node->slots[position - slot_count(node)];

	return below & LPM_NODE ? collect(lpm, node_of(below), 1, end) : end;
}

static bool replace(struct lpm *lpm, lpm_slot *slot, const struct lpm_route *routes, size_t count)
{
	lpm_value old = *slot;
	lpm_value fresh = build(lpm, routes, count, old & LPM_NODE ? node_of(old)->miss : old);

	if (!fresh)
		return false;
	SHARED_STORE(*slot, fresh);
	retire_subtree(lpm, old);
	return true;
}

/* A subtree changes only while it has no leaf. */
static void drop_leaf(struct lpm *lpm, lpm_slot *slot)
{
	struct lpm_leaf *leaf = lpm_leaf_of(*slot);

	if (!lpm_is_leaf(*slot))
		return;
	SHARED_STORE(*slot, leaf->subtree);
	pool_retire(lpm->pool, leaf);
}

static void renew_leaf(struct lpm *lpm, lpm_slot *slot)
{
	struct lpm_route routes[LPM_LEAF_ROUTES];

	if (lpm->has_leaves && *slot & LPM_NODE && !lpm_is_leaf(*slot) &&
	    routes_of(node_of(*slot))->routes <= LPM_LEAF_ROUTES)
		SHARED_STORE(*slot, make_leaf(lpm, *slot, routes,
					      collect(lpm, node_of(*slot), 1, routes) - routes));
}

/* Rebuilds a subtree with new strides. Without memory it stays as it is, which costs only speed. */
static void rebuild(struct lpm *lpm, lpm_slot *slot)
{
	const struct lpm_node *old = node_of(*slot);
	struct node_routes *own_routes = routes_of(old);
	size_t count = own_routes->routes;
	struct lpm_route *routes = count ? pool_alloc(lpm->pool, count * sizeof(*routes)) : NULL;

	if (routes)
		collect(lpm, old, 1, routes);
	if ((count && !routes) || !replace(lpm, slot, routes, count))
		own_routes->built_for = count;
	pool_release(lpm->pool, routes);
}

/* Puts a node above the one in `slot`, for a route that leaves its prefix at bit `len`. */
static bool add_fork(struct lpm *lpm, lpm_slot *slot, unsigned len)
{
	const struct lpm_node *child = node_of(*slot);
	u128 prefix = bits_load(child->prefix);
	struct lpm_node *node = new_node(lpm, prefix, len, MIN(FORK_STRIDE, child->len - len),
					 child->miss, routes_of(child)->routes);

	if (!node)
		return false;
	*slot_of(node, prefix) = *slot;
	SHARED_STORE(*slot, (lpm_value)node + LPM_NODE);
	return true;
}

/* Undoes add_fork() once the fork has nothing but its child. */
static bool remove_fork(struct lpm *lpm, lpm_slot *slot)
{
	struct lpm_node *node = node_of(*slot);
	lpm_value child = 0;

	if (node->stride > FORK_STRIDE)
		return false;
	for (size_t i = 0; i < slot_count(node); i++) {
		if (node->slots[i] & child & LPM_NODE)
			return false;
		child = node->slots[i] & LPM_NODE ? node->slots[i] : child;
	}
	if (!child || routes_of(node_of(child))->routes != routes_of(node)->routes)
		return false;
	SHARED_STORE(*slot, child);
	retire_node(lpm, node);
	return true;
}

/* Reserves a place for a new route. */
static bool insert(struct lpm *lpm, lpm_slot *slot, const struct lpm_route *route)
{
	if (!(*slot & LPM_NODE))
		return replace(lpm, slot, route, 1);
	drop_leaf(lpm, slot);

	unsigned shared = shared_with(node_of(*slot), route->addr, route->len);

	if (shared < node_of(*slot)->len && !add_fork(lpm, slot, shared))
		return false;

	struct lpm_node *node = node_of(*slot);
	struct node_routes *own_routes = routes_of(node);

	if (ends_in(node, route->addr, route->len)) {
		SHARED_STORE(*own(node, position_of(node, route->addr, route->len)), LPM_RESERVED);
	} else if (!insert(lpm, slot_of(node, route->addr), route)) {
		remove_fork(lpm, slot);
		return false;
	}
	if (++own_routes->routes >= 2 * own_routes->built_for)
		rebuild(lpm, slot);
	return true;
}

static lpm_value change(struct lpm *lpm, lpm_slot *slot, const struct lpm_route *route)
{
	struct lpm_node *node = node_of(*slot);
	lpm_value old;

	if (!(*slot & LPM_NODE) || shared_with(node, route->addr, route->len) < node->len)
		return 0;
	if (ends_in(node, route->addr, route->len)) {
		size_t position = position_of(node, route->addr, route->len);

		old = *own(node, position);
		if (!old || old == route->value)
			return old;
		drop_leaf(lpm, slot);
		SHARED_STORE(*own(node, position), route->value);
		fill(lpm, node, position, cover_of(node, position));
	} else {
		drop_leaf(lpm, slot);
		old = change(lpm, slot_of(node, route->addr), route);
		if (routes_of(node)->routes > LPM_LEAF_ROUTES)
			renew_leaf(lpm, slot_of(node, route->addr));
	}
	if (!old || route->value)
		return old;

	struct node_routes *own_routes = routes_of(node);

	own_routes->routes--;
	if (!remove_fork(lpm, slot) && own_routes->routes <= own_routes->built_for / 3)
		rebuild(lpm, slot);
	return old;
}

void lpm_init(struct lpm *lpm, struct pool *pool, lpm_value none)
{
	*lpm = (struct lpm){.root = none, .none = none, .pool = pool};
}

void lpm_clear(struct lpm *lpm)
{
	replace(lpm, &lpm->root, NULL, 0);
}

bool lpm_build(struct lpm *lpm, const struct lpm_route *routes, size_t count)
{
	return replace(lpm, &lpm->root, routes, count);
}

lpm_value lpm_get(const struct lpm *lpm, u128 addr, unsigned len)
{
	for (lpm_value value = lpm->root; value & LPM_NODE;) {
		struct lpm_node *node = node_of(value);

		if (shared_with(node, addr, len) < node->len)
			break;
		if (ends_in(node, addr, len))
			return *own(node, position_of(node, addr, len));
		value = *slot_of(node, addr);
	}
	return 0;
}

void lpm_prefetch(const struct lpm *const *tables, const u128 *addrs, size_t count)
{
	lpm_value at[LPM_PREFETCH_BATCH];

	for (size_t i = 0; i < count; i++)
		at[i] = tables[i]->root;
	for (bool any = count > 1; any;) {
		any = false;
		for (size_t i = 0; i < count; i++)
			if (at[i] & LPM_NODE) {
				struct lpm_node *node = node_of(at[i]);

				__builtin_prefetch(routes_of(node));
				__builtin_prefetch(own(node, position_of(node, addrs[i], 128)));
				__builtin_prefetch(slot_of(node, addrs[i]));
			}
		for (size_t i = 0; i < count; i++)
			if (at[i] & LPM_NODE) {
				at[i] = *slot_of(node_of(at[i]), addrs[i]);
				__builtin_prefetch((const void *)at[i]);
				any = true;
			}
	}
}

bool lpm_reserve(struct lpm *lpm, u128 addr, unsigned len)
{
	return lpm_get(lpm, addr, len) ||
	       insert(lpm, &lpm->root,
		      &(struct lpm_route){addr & bits_prefix(len), LPM_RESERVED, len});
}

lpm_value lpm_set(struct lpm *lpm, u128 addr, unsigned len, lpm_value value)
{
	lpm_value old =
		change(lpm, &lpm->root, &(struct lpm_route){addr & bits_prefix(len), value, len});

	renew_leaf(lpm, &lpm->root);
	return old;
}

size_t lpm_count(const struct lpm *lpm)
{
	return lpm->root & LPM_NODE ? routes_of(node_of(lpm->root))->routes : 0;
}

/* Finds the route after `route`, or the first one if its value is 0. */
static bool next_from(const struct lpm_node *node, size_t position, struct lpm_route *route)
{
	struct lpm_route here = route_at(node, position, *own(node, position));

	if (route->value && (here.addr | ~bits_prefix(here.len)) < route->addr)
		return false;
	if (is_route(here.value) && (!route->value || here.addr > route->addr ||
				     (here.addr == route->addr && here.len > route->len))) {
		*route = here;
		return true;
	}
	if (position < slot_count(node))
		return next_from(node, 2 * position, route) ||
		       next_from(node, 2 * position + 1, route);

	lpm_value below = node->slots[position - slot_count(node)];

	return below & LPM_NODE && next_from(node_of(below), 1, route);
}

bool lpm_next(const struct lpm *lpm, struct lpm_route *route)
{
	return lpm->root & LPM_NODE && next_from(node_of(lpm->root), 1, route);
}

bool lpm_next_match(const struct lpm *lpm, const uint8_t *key, struct lpm_route *route)
{
	u128 addr = bits_load(key);
	unsigned longest = route->len - 1;
	bool found = false;

	for (lpm_value value = route->len ? SHARED_LOAD(lpm->root) : 0; value & LPM_NODE;) {
		struct lpm_node *node = node_of(value);

		if (shared_with(node, addr, longest) < node->len)
			break;
		for (size_t at = position_of(node, addr, longest); at; at /= 2) {
			lpm_value held = SHARED_LOAD(*own(node, at));

			if (is_route(held)) {
				*route = route_at(node, at, held);
				found = true;
				break;
			}
		}
		value = SHARED_LOAD(*slot_of(node, addr));
	}
	return found;
}
// NOLINTEND(misc-no-recursion)
