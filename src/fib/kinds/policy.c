#include "policy.h"

#include "fib/counters.h"
#include "fib/paths/groups.h"
#include "fib/paths/policy_handle.h"
#include "model/kinds/settings.h"

#define LIST_STAGE 1
#define PROBE_HOP_LIMIT 255

struct policy_object {
	struct fib_object base;
	struct policy_lists lists;
	struct probing *probing; /* NULL if it has no probes */
	struct policy_status status;
	struct policy_status *previous; /* the old object's status, until this one is published */
};

struct probing {
	struct probe_spec spec;
	struct fib_probe *probes[]; /* for each list */
};

uint32_t fib_policy_counter(const struct object *policy)
{
	return ((const struct fib_encap *)fib_pointer(entry_of(policy), FIB_ENCAP))->counter;
}

fib_entry fib_policy_list(const struct object *policy, size_t list)
{
	return ((const struct policy_object *)compiled_of(policy))->lists.lists[list];
}

// NOLINTNEXTLINE(misc-no-recursion): a candidate's lists are two levels down
static bool leads_to(fib_entry entry, fib_entry list)
{
	const struct group *group = group_of(entry);

	for (unsigned i = 0; group && i < group->plan->count; i++)
		if (group->in_use >> i & 1 && leads_to(group->plan->paths[i].entry, list))
			return true;
	return entry == list;
}

bool policy_lists_use(const struct policy_lists *lists, size_t list)
{
	return leads_to(lists->entry, lists->lists[list]);
}

const struct policy_lists *fib_policy_lists(const struct object *policy)
{
	return &((const struct policy_object *)compiled_of(policy))->lists;
}

int64_t fib_policy_since(const struct object *policy)
{
	const struct policy_status *status =
		&((const struct policy_object *)compiled_of(policy))->status;

	return status->state == policy_state_of(entry_of(policy)) ? status->since
								  : g_get_real_time();
}

struct fib_path_mtu fib_policy_path_mtu(const struct object *policy, size_t list, uint64_t now)
{
	return fib_path_mtu(fib_policy_info(fib_policy_list(policy, list)), now);
}

static struct header_plan plan_header(const struct model *model, const struct object *policy,
				      bool reduced, bool inserts)
{
	const struct node_spec *node = node_settings(model);
	const struct policy_options *options = policy_options(policy, VERSION_NEW);
	/* An HMAC covers the source (RFC 8754 2.1.2.1), and is computed only once for each list. */
	bool has_fixed_source = policy_source(policy->spec) || options->hmac_key;

	return (struct header_plan){
		.source = policy_source(policy->spec) ?: &node->source,
		.key = fib_pointer(entry_of(((const struct policy_value *)policy->value)->hmac_key),
				   0),
		.hop_limit = node->hop_limit,
		.reduced = reduced,
		.inserts = inserts,
		.sets_dscp = options->sets_dscp,
		.dscp = options->dscp,
		.entropy_bits = has_fixed_source ? 0 : node->source_entropy};
}

static enum headend headend_of(const struct object *policy)
{
	return ((const struct policy_spec *)policy->spec)->headend;
}

/* Returns a group for the plan, or its only path. Returns 0 if there is no memory. */
static fib_entry hold_group(struct fib *fib, struct policy_lists *lists, struct group_plan *plan)
{
	plan->primary_count = plan->count;
	if (plan->count == 1 && plan->role == GROUP_WEIGHTED)
		return plan->paths->entry;
	return lists->groups[lists->group_count++] = group_take(fib, plan);
}

/* Inserts a candidate path, keeping the highest preference first. */
static void add_candidate(struct group_plan *candidates, fib_entry entry, uint32_t preference)
{
	struct group_path *at = &candidates->paths[candidates->count++];

	for (; at > candidates->paths && at[-1].weight < preference; at--)
		*at = at[-1];
	*at = (struct group_path){entry, preference};
}

static fib_entry join_lists(struct fib *fib, const struct object *policy,
			    struct policy_lists *lists)
{
	const struct compressed_list *given = ((const struct policy_value *)policy->value)->lists;
	const struct policy_options *options = policy_options(policy, VERSION_NEW);
	struct group_plan candidates = {GROUP_CANDIDATES,
					.unresolved = options->when_down == WHEN_DOWN_ROUTE
							      ? FIB_POLICY_ABSENT
							      : FIB_POLICY_DOWN};

	for (unsigned i = 0; i < lists->count;) {
		struct group_plan weighted = {.stage = LIST_STAGE, .unresolved = FIB_NO_ROUTE};
		uint32_t preference = given[i].preference;

		for (; i < lists->count && given[i].preference == preference; i++)
			weighted.paths[weighted.count++] =
				(struct group_path){lists->lists[i], given[i].weight};

		fib_entry candidate = hold_group(fib, lists, &weighted);

		if (!candidate || !policy_is_validated(options))
			return candidate;
		add_candidate(&candidates, candidate, preference);
	}
	FOR_EACH(path, candidates.paths, candidates.count)
		path->weight = 1;
	return hold_group(fib, lists, &candidates);
}

bool policy_lists_build(struct fib *fib, const struct model *model, const struct object *policy,
			bool reduced, enum list_user user, struct policy_lists *lists)
{
	const struct policy_value *value = policy->value;
	struct header_plan header = plan_header(
		model, policy, reduced, user != LIST_OF_SID && headend_inserts(headend_of(policy)));

	bool has_candidates = policy_options(policy, VERSION_NEW)->has_candidates;

	lists->counter = counter_take(fib, fib_policy_counter(policy), COUNTER_OF_POLICY);
	if (!(lists->name = fib_copy_text(fib, value->name)) ||
	    !(lists->lists = pool_alloc(fib->pool, ((2 + has_candidates) * value->list_count + 1) *
							   sizeof(lpm_slot))))
		return false;
	lists->groups = lists->lists + value->list_count;
	lists->preferences = has_candidates ? lists->groups + value->list_count + 1 : NULL;
	FOR_EACH(list, value->lists, value->list_count) {
		fib_entry entry = list_new(
			fib, &(struct list_plan){
				     lists->name, header, lists->counter,
				     policy_options(policy, VERSION_NEW)->hmac_key, list, user,
				     policy_is_validated(policy_options(policy, VERSION_NEW))});

		if (!entry)
			return false;
		if (has_candidates)
			lists->preferences[lists->count] = list->preference;
		lists->lists[lists->count++] = entry;
	}
	return (lists->entry = join_lists(fib, policy, lists));
}

void policy_lists_destroy(struct fib *fib, struct policy_lists *lists)
{
	while (lists->group_count)
		group_release(fib, lists->groups[--lists->group_count]);
	for (unsigned i = 0; i < lists->count; i++)
		list_free(fib, lists->lists[i]);
	counter_release(fib, lists->counter);
	pool_release(fib->pool, lists->lists);
	pool_retire(fib->pool, lists->name);
}

static bool declare(struct fib *fib, const struct object *object, void *out, const void *old)
{
	const struct policy_value *value = object->value;
	size_t size = IP6_HEADER_SIZE +
		      csid_srh_size(value->lists->entry_count,
				    headend_is_reduced(headend_of(object)) && !value->hmac_key) +
		      (value->hmac_key ? HMAC_TLV_SIZE : 0);

	return (((struct fib_object *)out)->entry =
			old ? policy_handle_share(((const struct fib_object *)old)->entry)
			    : policy_handle_new(fib, size));
}

static bool build_probes(struct fib *fib, const struct model *model, const struct object *object,
			 struct policy_object *compiled)
{
	const struct policy_value *value = object->value;
	struct header_plan header = plan_header(
		model, object, headend_is_reduced(headend_of(object)), /*inserts=*/false);

	if (!(compiled->probing = pool_alloc(
		      fib->pool, sizeof(*compiled->probing) + value->list_count * sizeof(void *))))
		return false;
	compiled->probing->spec = policy_options(object, VERSION_NEW)->probe;
	header.hop_limit = PROBE_HOP_LIMIT;
	for (size_t i = 0; i < value->list_count; i++) {
		const struct compressed_list *way = value->lists[i].probe;
		size_t size = header_size(&header, way);
		struct fib_probe *probe = compiled->probing->probes[i] =
			pool_alloc(fib->pool, sizeof(*probe) + size);

		if (!probe)
			return false;
		*probe = (struct fib_probe){way->ultimate, size, value->lists[i].probe_mode};
		header_write(&header, way, probe->header);
	}
	return true;
}

static void point(struct fib *fib, const struct policy_object *compiled)
{
	if (policy_handle_follow(compiled->base.entry) != compiled->lists.entry)
		policy_handle_point(fib, compiled->base.entry, compiled->lists.entry);
}

static void publish(struct fib *fib, void *fresh)
{
	struct policy_object *compiled = fresh;

	point(fib, compiled);
	policy_status_start(fib, &compiled->status, &compiled->lists,
			    g_steal_pointer(&compiled->previous));
	for (unsigned i = 0; compiled->probing && i < compiled->lists.count; i++)
		probe_session_arm(fib, list_probe_session(compiled->lists.lists[i]),
				  &compiled->probing->spec, compiled->probing->probes[i]);
}

static bool build(struct fib *fib, const struct model *model, const struct object *object,
		  void *out, const void *old)
{
	struct policy_object *compiled = out;

	if (!policy_lists_build(fib, model, object, headend_is_reduced(headend_of(object)),
				object->kind == KIND_POLICY ? LIST_OF_POLICY : LIST_OF_ROUTES,
				&compiled->lists) ||
	    (policy_options(object, VERSION_NEW)->probe.interval_ms &&
	     !build_probes(fib, model, object, compiled)))
		return false;
	compiled->status.is_named = object->kind == KIND_POLICY;
	compiled->previous = old ? &((struct policy_object *)old)->status : NULL;
	/* No route leads to a new policy yet, so its handle can be set at once. */
	if (!old)
		point(fib, compiled);
	return true;
}

static void destroy(struct fib *fib, void *old)
{
	struct policy_object *compiled = old;

	for (unsigned i = 0; compiled->probing && i < compiled->lists.count; i++) {
		probe_session_disarm(fib, list_probe_session(compiled->lists.lists[i]),
				     compiled->probing->probes[i]);
		pool_retire(fib->pool, compiled->probing->probes[i]);
	}
	pool_release(fib->pool, compiled->probing);
	policy_status_stop(fib, &compiled->status);
	policy_handle_release(fib, compiled->base.entry);
	policy_lists_destroy(fib, &compiled->lists);
}

const struct fib_object_ops policy_fib_ops = {sizeof(struct policy_object), declare, build, publish,
					      .destroy = destroy};
