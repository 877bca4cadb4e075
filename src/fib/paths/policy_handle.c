#include "policy_handle.h"

#include "fib/counters.h"
#include "lists.h"

struct stand_in {
	struct path_node node;
	struct fib_encap *shared;
	size_t room;
	fib_entry lists;
	struct edge edge;
	unsigned users;
};

static struct stand_in *stand_in_of(fib_entry entry)
{
	return (struct stand_in *)path_node_of(entry);
}

static void evaluate(struct fib *fib, struct path_node *node)
{
	bool was_absent = node->condition.health == HEALTH_UNRESOLVED;

	path_report(fib, node, condition_of(((struct stand_in *)node)->lists), false);
	/* Whoever passed its routes over has no edge to it. */
	fib->untangles |= was_absent != (node->condition.health == HEALTH_UNRESOLVED) &&
			  !LIST_EMPTY(&node->dependants);
}

fib_entry stand_in_new(struct fib *fib, size_t size)
{
	struct stand_in *stand_in = pool_alloc(fib->pool, sizeof(*stand_in));
	struct fib_encap *shared = fib_alloc_lines(fib, sizeof(*shared) + size);

	if (!stand_in || !shared || !(shared->counter = counter_take(fib, FIB_NO_COUNTER, true))) {
		pool_release(fib->pool, stand_in);
		pool_release(fib->pool, shared);
		return 0;
	}
	*stand_in = (struct stand_in){{evaluate}, shared, size, .users = 1};
	shared->node = low_address(stand_in);
	return (fib_entry)shared + FIB_ENCAP;
}

fib_entry stand_in_share(fib_entry stand_in)
{
	stand_in_of(stand_in)->users++;
	return stand_in;
}

void stand_in_release(struct fib *fib, fib_entry entry)
{
	struct stand_in *stand_in = entry ? stand_in_of(entry) : NULL;

	if (!stand_in || --stand_in->users)
		return;
	if (fib_kind(stand_in->lists) == FIB_ENCAP)
		list_mirror(stand_in->lists, NULL);
	edge_point(&stand_in->edge, NULL, 0);
	path_forget(&stand_in->node);
	counter_release(fib, stand_in->shared->counter);
	pool_retire(fib->pool, stand_in->shared);
	pool_release(fib->pool, stand_in);
}

void stand_in_point(struct fib *fib, fib_entry entry, fib_entry lists)
{
	struct stand_in *stand_in = stand_in_of(entry);
	bool fits =
		fib_kind(lists) == FIB_ENCAP &&
		((const struct fib_encap *)fib_object(lists, FIB_ENCAP))->size <= stand_in->room;

	SHARED_STORE(stand_in->shared->current, lists);
	if (fib_kind(stand_in->lists) == FIB_ENCAP)
		list_mirror(stand_in->lists, NULL);
	stand_in->lists = lists;
	fib->has_news_for_nested = true;
	path_set_aside(&stand_in->node, fits ? &fib->uncopied : NULL);
	edge_point(&stand_in->edge, &stand_in->node, lists);
	evaluate(fib, &stand_in->node);
}

fib_entry stand_in_follow(fib_entry entry)
{
	return fib_kind(entry) == FIB_ENCAP && path_node_of(entry)->evaluate == evaluate
		       ? stand_in_of(entry)->lists
		       : entry;
}

void stand_ins_copy_headers(struct fib *fib)
{
	for (struct path_node *node; (node = LIST_FIRST(&fib->uncopied));) {
		struct stand_in *stand_in = (struct stand_in *)node;

		path_set_aside(node, NULL);
		list_mirror(stand_in->lists, stand_in->shared);
		SHARED_STORE(stand_in->shared->current, low_address(stand_in->shared) + FIB_ENCAP);
	}
}
