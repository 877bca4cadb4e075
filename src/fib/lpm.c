/*
 * The writer's side. A node keeps the routes that end within its stride in a binary heap, where
 * position 1 is the node's prefix and 2N and 2N+1 are the halves of N. A subtree is built anew
 * when it has doubled or shrunk to a third, so strides follow density at a constant average cost.
 */
// NOLINTBEGIN(misc-no-recursion): no path is longer than a key has bits
#include "lpm.h"

#include <glib.h>

#define MAX_STRIDE 18U
#define FORK_STRIDE 4U
#define BLOCK_STRIDE 16U

struct books {
	uint32_t routes; /* in the whole subtree */
	uint32_t built_for;
	lpm_value heap[]; /* from position 1 */
};

uint8_t lpm_masks[129][16] __attribute__((aligned(16)));

__attribute__((constructor)) static void fill_masks(void)
{
	for (unsigned len = 0; len <= 128; len++)
		bits_store(lpm_masks[len], bits_prefix(len));
}

static size_t slot_count(const struct lpm_node *node)
{
	return (size_t)1 << node->stride;
}

static size_t node_size(unsigned stride)
{
	return sizeof(struct lpm_node) + (3 * sizeof(lpm_value) << stride);
}

static struct books *books_of(const struct lpm_node *node)
{
	return (struct books *)&node->slots[slot_count(node)];
}

static lpm_value *own(const struct lpm_node *node, size_t position)
{
	return &books_of(node)->heap[position - 1];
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

static lpm_value *slot_of(struct lpm_node *node, u128 addr)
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

	return !(below & LPM_NODE && lpm_node_of(below)->len == len && *own(lpm_node_of(below), 1));
}

/* The value of the longest route at or above a position. */
static lpm_value cover_of(const struct lpm_node *node, size_t position)
{
	for (; position; position /= 2)
		if (*own(node, position))
			return *own(node, position);
	return node->miss;
}

/* Gives `value` to all keys under a position that no longer route claims. */
static void paint(struct lpm_node *node, size_t position, lpm_value value)
{
	if (position < slot_count(node)) {
		for (size_t half = 2 * position; half <= 2 * position + 1; half++)
			if (!*own(node, half))
				paint(node, half, value);
		return;
	}

	lpm_value *slot = &node->slots[position - slot_count(node)];

	if (!(*slot & LPM_NODE)) {
		SHARED_STORE(*slot, value);
		return;
	}

	struct lpm_node *child = lpm_node_of(*slot);

	SHARED_STORE(child->miss, value);
	if (!*own(child, 1))
		paint(child, 1, value);
}

static struct lpm_node *new_node(struct lpm *lpm, u128 addr, unsigned len, unsigned stride,
				 lpm_value cover, size_t routes)
{
	struct lpm_node *node = pool_alloc(lpm->pool, node_size(stride));

	bits_store(node->prefix, addr & bits_prefix(len));
	node->miss = cover;
	node->len = len;
	node->stride = stride;
	node->index_mask = slot_count(node) - 1;
	node->index_byte = MIN(len / 8, 12);
	node->index_shift = (32 - (end_of(node) - 8 * node->index_byte)) % 32;
	books_of(node)->routes = books_of(node)->built_for = routes;
	for (size_t i = 0; i < slot_count(node); i++)
		node->slots[i] = cover;
	return node;
}

static unsigned choose_stride(const struct lpm *lpm, u128 addr, unsigned len, size_t routes)
{
	unsigned stride = MIN(g_bit_storage(routes) + 1, MAX_STRIDE);

	for (size_t i = 0; lpm->blocks && i < lpm->blocks->count; i++) {
		const struct lpm_route *block = &lpm->blocks->items[i];

		if (len >= block->len && len < block->len + BLOCK_STRIDE &&
		    bits_shared(addr, block->addr) >= block->len)
			return block->len + BLOCK_STRIDE - len;
	}
	return stride;
}

static lpm_value build(struct lpm *lpm, const struct lpm_route *routes, size_t count,
		       lpm_value cover)
{
	if (count == 0)
		return cover;

	unsigned len = bits_shared(routes[0].addr, routes[count - 1].addr), longest = 0;

	for (size_t i = 0; i < count; i++) {
		len = MIN(len, routes[i].len);
		longest = MAX(longest, routes[i].len);
	}

	unsigned stride = count == 1 ? 0 : choose_stride(lpm, routes[0].addr, len, count);
	struct lpm_node *node =
		new_node(lpm, routes[0].addr, len, MIN(stride, longest - len), cover, count);

	/* In sorted order a route comes before all that it covers. */
	for (size_t i = 0, next = 1; i < count; i = next++) {
		if (routes[i].len <= end_of(node)) {
			size_t position = position_of(node, routes[i].addr, routes[i].len);

			*own(node, position) = routes[i].value;
			paint(node, position, routes[i].value);
			continue;
		}

		lpm_value *slot = slot_of(node, routes[i].addr);

		while (next < count &&
		       bits_shared(routes[i].addr, routes[next].addr) >= end_of(node))
			next++;
		*slot = build(lpm, &routes[i], next - i, *slot);
	}
	return (lpm_value)node + LPM_NODE;
}

static void visit_from(const struct lpm_node *node, size_t position, lpm_visitor *visit,
		       void *context)
{
	if (*own(node, position)) {
		unsigned depth = g_bit_storage(position) - 1;
		struct lpm_route route = {
			bits_put(bits_load(node->prefix), node->len, depth, position),
			*own(node, position), node->len + depth};

		visit(context, &route);
	}
	if (position < slot_count(node)) {
		visit_from(node, 2 * position, visit, context);
		visit_from(node, 2 * position + 1, visit, context);
	} else if (node->slots[position - slot_count(node)] & LPM_NODE) {
		visit_from(lpm_node_of(node->slots[position - slot_count(node)]), 1, visit,
			   context);
	}
}

static void retire_subtree(struct lpm *lpm, struct lpm_node *node)
{
	for (size_t i = 0; i < slot_count(node); i++)
		if (node->slots[i] & LPM_NODE)
			retire_subtree(lpm, lpm_node_of(node->slots[i]));
	pool_retire(lpm->pool, node, node_size(node->stride));
}

static void append_route(void *routes, const struct lpm_route *route)
{
	g_array_append_vals(routes, route, 1);
}

static void rebuild(struct lpm *lpm, lpm_value *slot)
{
	struct lpm_node *old = lpm_node_of(*slot);
	g_autoptr(GArray) routes =
		g_array_sized_new(false, false, sizeof(struct lpm_route), books_of(old)->routes);

	visit_from(old, 1, append_route, routes);
	SHARED_STORE(*slot,
		     build(lpm, (struct lpm_route *)(void *)routes->data, routes->len, old->miss));
	retire_subtree(lpm, old);
}

/* Puts a node above the one in `slot`, for a route that leaves its prefix at bit `len`. */
static void add_fork(struct lpm *lpm, lpm_value *slot, unsigned len)
{
	const struct lpm_node *child = lpm_node_of(*slot);
	u128 prefix = bits_load(child->prefix);
	struct lpm_node *node = new_node(lpm, prefix, len, MIN(FORK_STRIDE, child->len - len),
					 child->miss, books_of(child)->routes);

	*slot_of(node, prefix) = *slot;
	SHARED_STORE(*slot, (lpm_value)node + LPM_NODE);
}

/* Undoes add_fork() once the fork has nothing but its child. */
static bool remove_fork(struct lpm *lpm, lpm_value *slot)
{
	struct lpm_node *node = lpm_node_of(*slot);

	for (size_t i = 0; node->stride <= FORK_STRIDE && i < slot_count(node); i++)
		if (node->slots[i] & LPM_NODE &&
		    books_of(lpm_node_of(node->slots[i]))->routes == books_of(node)->routes) {
			SHARED_STORE(*slot, node->slots[i]);
			pool_retire(lpm->pool, node, node_size(node->stride));
			return true;
		}
	return false;
}

/* `growth` is 1 for a new route, -1 for a deletion and 0 for a new value. */
static void change(struct lpm *lpm, lpm_value *slot, const struct lpm_route *route, int growth)
{
	if (!(*slot & LPM_NODE)) {
		SHARED_STORE(*slot, build(lpm, route, 1, *slot));
		return;
	}

	unsigned shared = shared_with(lpm_node_of(*slot), route->addr, route->len);

	if (shared < lpm_node_of(*slot)->len)
		add_fork(lpm, slot, shared);

	struct lpm_node *node = lpm_node_of(*slot);
	struct books *books = books_of(node);

	if (!ends_in(node, route->addr, route->len)) {
		change(lpm, slot_of(node, route->addr), route, growth);
	} else {
		size_t position = position_of(node, route->addr, route->len);

		*own(node, position) = route->value;
		paint(node, position, cover_of(node, position));
	}
	books->routes += growth;
	if (growth < 0 && remove_fork(lpm, slot))
		return;
	if (books->routes >= 2 * books->built_for || books->routes <= books->built_for / 3)
		rebuild(lpm, slot);
}

void lpm_init(struct lpm *lpm, struct pool *pool, lpm_value none)
{
	*lpm = (struct lpm){.root = none, .none = none, .pool = pool};
}

void lpm_build(struct lpm *lpm, const struct lpm_route *routes, size_t count)
{
	SHARED_STORE(lpm->root, build(lpm, routes, count, lpm->none));
}

lpm_value lpm_get(const struct lpm *lpm, u128 addr, unsigned len)
{
	for (lpm_value value = lpm->root; value & LPM_NODE;) {
		struct lpm_node *node = lpm_node_of(value);

		if (shared_with(node, addr, len) < node->len)
			break;
		if (ends_in(node, addr, len))
			return *own(node, position_of(node, addr, len));
		value = *slot_of(node, addr);
	}
	return 0;
}

void lpm_set(struct lpm *lpm, u128 addr, unsigned len, lpm_value value)
{
	struct lpm_route route = {addr & bits_prefix(len), value, len};
	lpm_value old = lpm_get(lpm, route.addr, len);

	if (old != value)
		change(lpm, &lpm->root, &route, (value != 0) - (old != 0));
}

size_t lpm_count(const struct lpm *lpm)
{
	return lpm->root & LPM_NODE ? books_of(lpm_node_of(lpm->root))->routes : 0;
}

void lpm_each(const struct lpm *lpm, lpm_visitor *visit, void *context)
{
	if (lpm->root & LPM_NODE)
		visit_from(lpm_node_of(lpm->root), 1, visit, context);
}
// NOLINTEND(misc-no-recursion)
