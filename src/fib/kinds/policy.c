#include "policy.h"

#include "fib/counters.h"
#include "fib/paths/groups.h"
#include "fib/paths/lists.h"
#include "model/kinds/policy.h"
#include "model/kinds/settings.h"

#define LIST_STAGE 1

struct stand_in {
	struct path_node node;
	struct fib_encap *shared;
	struct edge edge;
	unsigned users;
};

struct policy_part {
	struct part part;
	struct stand_in *stand_in;
	struct policy_lists lists;
};

uint32_t fib_policy_counter(const struct object *policy)
{
	return ((const struct policy_part *)part_of(policy))->stand_in->shared->counter;
}

bool policy_lists_build(struct fib *fib, const struct model *model, const struct object *policy,
			bool reduced, struct policy_lists *lists)
{
	const struct policy_value *value = policy->value;
	const struct node_spec *node = store_only(model, KIND_NODE);
	struct group_plan group = {.stage = LIST_STAGE, .unresolved = FIB_NO_ROUTE};

	lists->counter = counter_take(fib, fib_policy_counter(policy), true);
	if (!(lists->name = fib_copy_text(fib, value->name)) ||
	    !(lists->lists = pool_alloc(fib->pool, value->list_count * sizeof(lpm_slot))))
		return false;
	FOR_EACH(list, value->lists, value->list_count) {
		fib_entry entry = list_new(
			fib, &(struct list_plan){lists->name, &node->source, node->hop_limit,
						 reduced, lists->counter, list->entries,
						 list->entry_count, list->ultimate});

		if (!entry)
			return false;
		lists->lists[lists->count++] = entry;
		group.paths[group.count++] = (struct group_path){entry, list->weight};
	}
	group.primary_count = group.count;
	lists->entry = group.count == 1 ? lists->lists[0] : group_take(fib, &group);
	return lists->entry;
}

void policy_lists_destroy(struct fib *fib, struct policy_lists *lists)
{
	group_release(fib, lists->entry);
	for (unsigned i = 0; i < lists->count; i++)
		list_free(fib, lists->lists[i]);
	counter_release(fib, lists->counter);
	pool_release(fib->pool, lists->lists);
	pool_retire(fib->pool, lists->name);
}

static void evaluate(struct fib *fib, struct path_node *node)
{
	path_report(fib, node, condition_of(((struct stand_in *)node)->shared->current), false);
}

static bool declare(struct fib *fib, const struct object *object, void *out, const void *old)
{
	struct policy_part *part = out;
	struct stand_in *stand_in = part->stand_in =
		old ? ((const struct policy_part *)old)->stand_in
		    : pool_alloc(fib->pool, sizeof(*stand_in));

	(void)object;
	if (!stand_in)
		return false;
	if (!stand_in->users++) {
		if (!(stand_in->shared = fib_alloc_lines(fib, sizeof(*stand_in->shared))))
			return false;
		stand_in->node.evaluate = evaluate;
		stand_in->shared->node = low_address(stand_in);
		stand_in->shared->counter = counter_take(fib, FIB_NO_COUNTER, true);
	}
	part->part.entry = (fib_entry)stand_in->shared + FIB_ENCAP;
	return stand_in->shared->counter != FIB_NO_COUNTER;
}

static void publish(struct fib *fib, void *fresh)
{
	struct policy_part *part = fresh;

	SHARED_STORE(part->stand_in->shared->current, part->lists.entry);
	edge_point(&part->stand_in->edge, &part->stand_in->node, part->lists.entry);
	evaluate(fib, &part->stand_in->node);
}

static bool build(struct fib *fib, const struct model *model, const struct object *object,
		  void *out, const void *old)
{
	enum headend headend = ((const struct policy_spec *)object->spec)->headend;

	if (!policy_lists_build(fib, model, object, headend_is_reduced(headend),
				&((struct policy_part *)out)->lists))
		return false;
	/* Nothing leads to a new one yet. */
	if (!old)
		publish(fib, out);
	return true;
}

static void destroy(struct fib *fib, void *old)
{
	struct policy_part *part = old;
	struct stand_in *stand_in = part->stand_in;

	if (stand_in && !--stand_in->users) {
		edge_point(&stand_in->edge, NULL, 0);
		path_forget(&stand_in->node);
		if (stand_in->shared)
			counter_release(fib, stand_in->shared->counter);
		pool_retire(fib->pool, stand_in->shared);
		pool_release(fib->pool, stand_in);
	}
	policy_lists_destroy(fib, &part->lists);
}

const struct part_ops policy_part = {sizeof(struct policy_part), declare, build, publish,
				     .destroy = destroy};
