#include "policy.h"

#include "fib/counters.h"
#include "fib/paths/groups.h"
#include "fib/paths/lists.h"
#include "fib/paths/stand_in.h"
#include "model/kinds/policy.h"
#include "model/kinds/settings.h"

#define LIST_STAGE 1

struct policy_part {
	struct part part;
	struct policy_lists lists;
};

uint32_t fib_policy_counter(const struct object *policy)
{
	return ((const struct fib_encap *)fib_object(entry_of(policy), FIB_ENCAP))->counter;
}

struct fib_path_mtu fib_policy_path_mtu(const struct object *policy, size_t list, uint64_t now)
{
	const struct policy_part *part = part_of(policy);

	return fib_path_mtu(fib_policy_notes(part->lists.lists[list]), now);
}

bool policy_lists_build(struct fib *fib, const struct model *model, const struct object *policy,
			bool reduced, enum list_user user, struct policy_lists *lists)
{
	const struct policy_value *value = policy->value;
	const struct node_spec *node = node_settings(model);
	struct group_plan group = {.stage = LIST_STAGE, .unresolved = FIB_NO_ROUTE};

	lists->counter = counter_take(fib, fib_policy_counter(policy), true);
	if (!(lists->name = fib_copy_text(fib, value->name)) ||
	    !(lists->lists = pool_alloc(fib->pool, value->list_count * sizeof(lpm_slot))))
		return false;
	FOR_EACH(list, value->lists, value->list_count) {
		fib_entry entry = list_new(
			fib, &(struct list_plan){lists->name, &node->source, node->hop_limit,
						 reduced, lists->counter, list->entries,
						 list->entry_count, list->ultimate, user});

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

static bool is_reduced(const struct object *policy)
{
	return headend_is_reduced(((const struct policy_spec *)policy->spec)->headend);
}

static bool declare(struct fib *fib, const struct object *object, void *out, const void *old)
{
	const struct policy_value *value = object->value;
	size_t size =
		IP6_HEADER_SIZE + csid_srh_size(value->lists->entry_count, is_reduced(object));

	return (((struct part *)out)->entry =
			old ? stand_in_share(((const struct part *)old)->entry)
			    : stand_in_new(fib, size));
}

static void publish(struct fib *fib, void *fresh)
{
	const struct policy_part *part = fresh;

	if (stand_in_follow(part->part.entry) != part->lists.entry)
		stand_in_point(fib, part->part.entry, part->lists.entry);
}

static bool build(struct fib *fib, const struct model *model, const struct object *object,
		  void *out, const void *old)
{
	if (!policy_lists_build(fib, model, object, is_reduced(object),
				object->kind == KIND_POLICY ? LIST_OF_POLICY : LIST_OF_ROUTES,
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

	stand_in_release(fib, part->part.entry);
	policy_lists_destroy(fib, &part->lists);
}

const struct part_ops policy_part = {sizeof(struct policy_part), declare, build, publish,
				     .destroy = destroy};
