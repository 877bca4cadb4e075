#include "policy_handle.h"

#include "fib/counters.h"
#include "lists.h"

struct policy_handle {
	struct path_node node;
	struct fib_encap *shared;
	size_t room;
	fib_entry lists;
	struct edge edge;
	unsigned users;
};

static struct policy_handle *policy_handle_of(fib_entry entry)
{
	return (struct policy_handle *)path_node_of(entry);
}

static void evaluate(struct fib *fib, struct path_node *node)
{
	bool was_absent = node->condition.health == HEALTH_UNRESOLVED;

	path_report(fib, node, condition_of(((struct policy_handle *)node)->lists));
	/*
	 * A lookup that passed over this policy's routes has no edge to it, so all such lookups are
	 * redone.
	 */
	fib->resolve_again_is_due |= was_absent != (node->condition.health == HEALTH_UNRESOLVED) &&
				     !LIST_EMPTY(&node->dependants);
}

fib_entry policy_handle_new(struct fib *fib, size_t size)
{
	struct policy_handle *handle = pool_alloc(fib->pool, sizeof(*handle));
	struct fib_encap *shared = fib_alloc_lines(fib, sizeof(*shared) + size);

	if (!handle || !shared ||
	    !(shared->counter = counter_take(fib, FIB_NO_COUNTER, COUNTER_OF_POLICY))) {
		pool_release(fib->pool, handle);
		pool_release(fib->pool, shared);
		return 0;
	}
	*handle = (struct policy_handle){{evaluate}, shared, size, .users = 1};
	shared->node = low_address(handle);
	return (fib_entry)shared + FIB_ENCAP;
}

fib_entry policy_handle_share(fib_entry handle)
{
	policy_handle_of(handle)->users++;
	return handle;
}

void policy_handle_release(struct fib *fib, fib_entry entry)
{
	struct policy_handle *handle = entry ? policy_handle_of(entry) : NULL;

	if (!handle || --handle->users)
		return;
	if (fib_kind(handle->lists) == FIB_ENCAP)
		list_mirror(handle->lists, NULL);
	edge_point(&handle->edge, NULL, 0);
	path_forget(&handle->node);
	counter_release(fib, handle->shared->counter);
	pool_retire(fib->pool, handle->shared);
	pool_release(fib->pool, handle);
}

void policy_handle_point(struct fib *fib, fib_entry entry, fib_entry lists)
{
	struct policy_handle *handle = policy_handle_of(entry);
	bool fits = fib_kind(lists) == FIB_ENCAP &&
		    ((const struct fib_encap *)fib_pointer(lists, FIB_ENCAP))->size <= handle->room;

	SHARED_STORE(handle->shared->current, lists);
	if (fib_kind(handle->lists) == FIB_ENCAP)
		list_mirror(handle->lists, NULL);
	handle->lists = lists;
	fib->nested_are_due = true;
	path_set_retry_list(&handle->node, fits ? &fib->uncopied : NULL);
	edge_point(&handle->edge, &handle->node, lists);
	evaluate(fib, &handle->node);
}

fib_entry policy_handle_follow(fib_entry entry)
{
	return fib_kind(entry) == FIB_ENCAP && path_node_of(entry)->evaluate == evaluate
		       ? policy_handle_of(entry)->lists
		       : entry;
}

void policy_handles_copy_headers(struct fib *fib)
{
	for (struct path_node *node; (node = LIST_FIRST(&fib->uncopied));) {
		struct policy_handle *handle = (struct policy_handle *)node;

		path_set_retry_list(node, NULL);
		list_mirror(handle->lists, handle->shared);
		SHARED_STORE(handle->shared->current, low_address(handle->shared) + FIB_ENCAP);
	}
}
