#include "graph.h"

#define TRACKERS_AT_ONCE 1024
#define MOST_RISES 12

struct path_node *path_node_of(fib_entry entry)
{
	switch (fib_kind(entry)) {
	case FIB_ADJACENCY:
		return ((const struct fib_adjacency *)fib_pointer(entry, FIB_ADJACENCY))->node;
	case FIB_LINK:
		return ((const struct fib_link *)fib_pointer(entry, FIB_LINK))->node;
	case FIB_GROUP:
		return low_pointer(((const struct fib_group *)fib_pointer(entry, FIB_GROUP))->node);
	case FIB_ENCAP:
		return low_pointer(((const struct fib_encap *)fib_pointer(entry, FIB_ENCAP))->node);
	default:
		return NULL;
	}
}

struct condition condition_of(fib_entry entry)
{
	const struct path_node *node = path_node_of(entry);

	if (node)
		return node->condition;
	if (entry == FIB_NO_ROUTE)
		return (struct condition){HEALTH_DOWN};
	if (fib_kind(entry) == FIB_SID || fib_kind(entry) == FIB_VRF || fib_is_local(entry))
		return (struct condition){HEALTH_UP};
	return (struct condition){HEALTH_DISCARDS, .to_discard = 1};
}

struct condition condition_behind(fib_entry entry)
{
	struct condition condition = condition_of(entry);

	if (condition.to_discard && ++condition.to_discard > MAX_PATH_DEPTH)
		condition.to_discard = 0;
	if (condition.health <= HEALTH_DOWN || ++condition.depth > MAX_PATH_DEPTH)
		return (struct condition){HEALTH_DOWN, .to_discard = condition.to_discard};
	return condition;
}

void path_schedule(struct fib *fib, struct path_node *node)
{
	if (node->is_due)
		LIST_REMOVE(node, due);
	LIST_INSERT_HEAD(&fib->due, node, due);
	node->is_due = true;
}

/*
 * Whether a node may take a new condition. Conditions oscillate round some loops. Each loop has a
 * node that looks a route up, and after MOST_RISES rises in one turn that node is held.
 */
static bool may_become(struct fib *fib, struct path_node *node, struct condition condition)
{
	if (!node->looks_up || !condition_is_better(condition, node->condition))
		return true;
	if (node->turn != fib->turns)
		node->rises = 0;
	node->turn = fib->turns;
	if (node->rises == MOST_RISES && fib->first_release)
		node->given_up = fib->first_release;
	else if (node->rises == MOST_RISES)
		node->is_held = true;
	return !node->is_held && !(fib->first_release && node->given_up == fib->first_release) &&
	       ++node->rises;
}

/*
 * Gives a held node one more rise, which is enough if it was only behind a loop. If it needs more,
 * it is given up until the next change.
 */
static void release(struct fib *fib, struct path_node *node)
{
	node->is_held = false;
	node->turn = ++fib->turns;
	fib->first_release = fib->first_release ?: node->turn;
	node->rises = MOST_RISES - 1;
	path_schedule(fib, node);
}

void path_schedule_dependants(struct fib *fib, const struct path_node *node)
{
	const struct edge *edge;

	LIST_FOREACH(edge, &node->dependants, peers)
		path_schedule(fib, edge->dependant);
}

void path_report(struct fib *fib, struct path_node *node, struct condition condition)
{
	if (!may_become(fib, node, condition))
		condition = (struct condition){node->condition.health, node->condition.depth,
					       condition.to_discard};
	if (node->is_held && !node->is_due) {
		LIST_INSERT_HEAD(&fib->held, node, due);
		node->is_due = true;
	}
	if (!memcmp(&condition, &node->condition, sizeof(condition)))
		return;
	if (node->is_next_hop && !condition.health != !node->condition.health)
		fib->resolve_again_is_due = true;
	fib->nested_are_due = true;
	node->condition = condition;
	path_schedule_dependants(fib, node);
}

void path_set_retry_list(struct path_node *node, struct path_nodes *list)
{
	if (node->is_in_retry_list)
		LIST_REMOVE(node, retry);
	if (list)
		LIST_INSERT_HEAD(list, node, retry);
	node->is_in_retry_list = list;
}

void path_forget(struct path_node *node)
{
	g_assert(LIST_EMPTY(&node->dependants));
	path_set_retry_list(node, NULL);
	if (node->is_due)
		LIST_REMOVE(node, due);
}

void edge_point(struct edge *edge, struct path_node *dependant, fib_entry entry)
{
	edge_point_at(edge, dependant, entry ? path_node_of(entry) : NULL);
}

void edge_point_at(struct edge *edge, struct path_node *dependant, struct path_node *node)
{
	if (edge->dependant)
		LIST_REMOVE(edge, peers);
	if (node)
		LIST_INSERT_HEAD(&node->dependants, edge, peers);
	edge->dependant = node ? dependant : NULL;
}

static struct index *trackers_of(const struct fib_vrf *vrf, enum ip_family family)
{
	return &((struct writer_vrf *)vrf)->trackers[family];
}

void tracker_set(struct tracker *tracker, struct path_node *dependant, const struct fib_vrf *vrf,
		 const struct ip_addr *address)
{
	if (tracker->index)
		index_remove(tracker->index, &tracker->entry);
	tracker->index = vrf ? trackers_of(vrf, address->family) : NULL;
	if (!vrf)
		return;
	memcpy(tracker->key.address, address->bytes, sizeof(tracker->key.address));
	tracker->key.self = tracker;
	tracker->dependant = dependant;
	index_add(tracker->index, &tracker->entry, &tracker->key, sizeof(tracker->key));
}

/* Yields during a walk. That may move trackers, so the walk resumes from a copy of the key. */
static const struct index_node *pause_at(struct fib *fib, const struct index *index,
					 const struct index_node *at)
{
	typeof((struct tracker){0}.key) key = ((const struct tracker *)at)->key;

	yield_now(fib->yield);
	return index_from(index, &key, sizeof(key));
}

void trackers_notify(struct fib *fib, const struct fib_vrf *vrf, const struct ip_prefix *prefix)
{
	const struct index *index = trackers_of(vrf, prefix->addr.family);
	const struct index_node *at =
		index_from(index, prefix->addr.bytes, sizeof(prefix->addr.bytes));
	u128 network = bits_load(prefix->addr.bytes);

	for (unsigned count = 1; at && bits_shared(bits_load(at->key), network) >= prefix->len;
	     count++) {
		struct path_node *dependant = ((const struct tracker *)at)->dependant;

		fib->resolve_again_is_due |= dependant->is_next_hop;
		fib->nested_are_due = true;
		path_schedule(fib, dependant);
		at = index_next(at);
		if (at && count % TRACKERS_AT_ONCE == 0)
			at = pause_at(fib, index, at);
	}
}

static void schedule_all(struct fib *fib, const struct path_nodes *list)
{
	struct path_node *node;

	LIST_FOREACH(node, list, retry)
		path_schedule(fib, node);
}

bool paths_propagate(struct fib *fib, unsigned most)
{
	while (!LIST_EMPTY(&fib->due) || fib->resolve_again_is_due || fib->nested_are_due ||
	       !LIST_EMPTY(&fib->held)) {
		struct path_node *node = LIST_FIRST(&fib->due);

		if (!most--)
			return true;
		if (node) {
			LIST_REMOVE(node, due);
			node->is_due = false;
			node->evaluate(fib, node);
		} else if (fib->resolve_again_is_due) {
			fib->resolve_again_is_due = false;
			schedule_all(fib, &fib->resolve_again);
		} else if (fib->nested_are_due) {
			fib->nested_are_due = false;
			schedule_all(fib, &fib->nested);
		} else {
			release(fib, LIST_FIRST(&fib->held));
		}
	}
	fib->first_release = 0;
	fib->turns++;
	return false;
}

void paths_retry_allocations(struct fib *fib)
{
	schedule_all(fib, &fib->awaiting_memory);
}
