#include "model.h"

#include "change_error.h"
#include "kinds/attachment.h"
#include "kinds/bridge.h"
#include "kinds/ethernet_segment.h"
#include "kinds/filter.h"
#include "kinds/flood.h"
#include "kinds/flow_export.h"
#include "kinds/hmac_key.h"
#include "kinds/locator.h"
#include "kinds/mac.h"
#include "kinds/neighbor.h"
#include "kinds/nexthop_group.h"
#include "kinds/overlay.h"
#include "kinds/policy.h"
#include "kinds/port.h"
#include "kinds/qos_profile.h"
#include "kinds/settings.h"
#include "kinds/sid.h"
#include "kinds/vrf.h"
#include "routes.h"

static const struct kind_ops unique_key_kind = {KIND_UNIQUE_KEY, .noun = "claim", .limit = SIZE_MAX,
						.is_shared = true};

const struct kind_ops *const model_kinds[] = {&node_kind,
					      &dataplane_kind,
					      &kernel_kind,
					      &port_kind,
					      &neighbor_kind,
					      &locator_kind,
					      &sid_kind,
					      &policy_kind,
					      &bridge_kind,
					      &filter_kind,
					      &hmac_key_kind,
					      &vrf_kind,
					      &nexthop_group_kind,
					      &inline_policy_kind,
					      &port_overlay_kind,
					      &source_overlay_kind,
					      &unique_key_kind,
					      &qos_profile_kind,
					      &flow_export_kind,
					      &attachment_kind,
					      &ethernet_segment_kind,
					      &mac_kind,
					      &flood_kind};

_Static_assert(G_N_ELEMENTS(model_kinds) == KIND_COUNT, "add the new kind's ops to model_kinds");

const struct kind_ops *model_kind(enum kind kind)
{
	const struct kind_ops *const *ops = model_kinds;

	while ((*ops)->kind != kind)
		ops++;
	return *ops;
}

struct model *model_new(void)
{
	struct pool *pool = pool_new(POOL_ANYWHERE, -1);
	struct model *model = pool ? pool_alloc(pool, sizeof(*model)) : NULL;

	if (!model) {
		pool_free(pool);
		return NULL;
	}
	model->pool = pool;
	for (enum kind kind = 0; kind < KIND_COUNT; kind++) {
		model->kinds[kind].ops = model_kind(kind);
		TAILQ_INIT(&model->kinds[kind].order);
	}
	return model;
}

void model_free(struct model *model)
{
	if (model)
		pool_free(model->pool);
}

static const struct kind_ops *ops_of(const struct commit *commit, enum kind kind)
{
	return commit->model->kinds[kind].ops;
}

static void set_owner(struct object *object, struct owner *owner)
{
	if (object->owner)
		object->owner->object_count--;
	if (owner)
		owner->object_count++;
	object->owner = owner;
}

static void remove_object(struct commit *commit, struct object *object, struct place cause)
{
	struct change *change = change_of(commit, object);

	if (!change)
		return;
	change->cause = cause;
	set_owner(object, NULL);
	if (ops_of(commit, object->kind)->is_shared)
		change_release(commit, object);
	else
		change_set_spec(change, NULL, 0);
}

/* Adds an error for an item. `format` takes the item's label, and may then take `detail`. */
G_GNUC_PRINTF(3, 0)
static void refuse(struct commit *commit, const struct item *item, const char *format,
		   const char *detail)
{
	const struct kind_ops *ops = ops_of(commit, item->kind);
	g_autoptr(GString) label = g_string_new(ops->noun);

	if (ops->is_named)
		g_string_append_printf(label, " %s", spec_text(item->spec));
	else if (ops->identify)
		ops->identify(g_string_append_c(label, ' '), item->spec, NULL);
	diag_add(commit->errors, item_place(item, 0), format, label->str, detail);
}

static bool is_named_already(const struct object *object)
{
	return object && object->change && object->change->item;
}

static void refuse_duplicate(struct commit *commit, const struct item *item,
			     const struct object *first)
{
	g_autoptr(GString) origin = g_string_new(NULL);

	print_origin(origin, first);
	if (ops_of(commit, item->kind)->is_named)
		diag_add(commit->errors, item_place(item, 0),
			 "duplicate name \"%s\" for %s %s; rename one of the two",
			 spec_text(item->spec),
			 strchr("AEIOUaeiou", *ops_of(commit, item->kind)->noun) ? "an" : "a",
			 ops_of(commit, item->kind)->noun);
	else
		refuse(commit, item, "duplicate %s, first %s; remove one", origin->str);
}

/* Naming a key replaces all objects that have it, so this removes those that were not named. */
static void remove_duplicates(struct commit *commit, const struct object *object,
			      struct place cause)
{
	struct key key = {0};

	key_append(&key, object->entry.key, object->entry.size);
	for (;;) {
		key.bytes[key.size - 1]++;

		struct object *next = store_find(commit->model, object->kind, key.bytes, key.size);

		if (!next)
			return;
		if (!is_named_already(next) && next->spec)
			remove_object(commit, next, cause);
	}
}

static void put_object(struct commit *commit, struct item *item, struct object *object,
		       const struct key *key)
{
	bool is_new = !object;

	if (is_new && !(object = store_add(commit->model, item->kind, key->bytes, key->size))) {
		diag_out_of_memory(commit->errors);
		return;
	}
	if (!change_of(commit, object)) {
		if (is_new)
			store_remove(commit->model, object);
		return;
	}
	item->object = object;
	object->change->item = item;
	set_owner(object, commit->owner);
	if (!object->spec || object->spec_size != item->spec_size ||
	    memcmp(object->spec, item->spec, item->spec_size) != 0)
		change_set_spec(object->change, item->spec, item->spec_size);
}

static void stage_owned(struct commit *commit, struct item *item)
{
	const struct kind_ops *ops = ops_of(commit, item->kind);
	bool deletes = commit->transaction->mode == MODE_DELETE || item->is_removal;
	struct object *object;
	struct key key;

	if (ops->is_named)
		key_of_name(spec_text(item->spec), &key);
	else
		ops->key_of(item->spec, &key);
	object = store_find(commit->model, item->kind, key.bytes, key.size);
	for (unsigned i = 0; i < ops->max_duplicates && is_named_already(object); i++) {
		key.bytes[key.size - 1]++;
		object = store_find(commit->model, item->kind, key.bytes, key.size);
	}
	if (is_named_already(object)) {
		refuse_duplicate(commit, item, object);
	} else if (item->is_removal && (!object || object->owner != commit->owner)) {
		return;
	} else if (object && object->owner && object->owner != commit->owner) {
		refuse(commit, item, "%s belongs to owner \"%s\", and only that one can change it",
		       object->owner->name);
	} else if (!deletes) {
		put_object(commit, item, object, &key);
	} else if (!object) {
		refuse(commit, item, "cannot delete %s: %s", "there is none");
	} else if (object->spec) {
		item->object = object;
		remove_object(commit, object, item->place);
	}
}

/* The file owns the VRFs that it names, so that `route` can empty one and fill it again. */
static void stage_vrf(struct commit *commit, struct item *item)
{
	const struct transaction *transaction = commit->transaction;

	if (transaction->is_temporary || transaction->mode == MODE_DELETE) {
		item->object = store_named(commit->model, KIND_VRF, spec_text(item->spec));
		if (!item->object) {
			g_autofree char *message =
				store_unknown(commit->model, KIND_VRF, spec_text(item->spec));

			diag_add(commit->errors, item->place, "%s", message);
		}
		return;
	}
	item->object = change_share(commit, KIND_VRF, item, 0, item->spec, item->spec_size);
	if (item->object && strcmp(transaction->owner, OWNER_FILE) == 0 &&
	    change_of(commit, item->object)) {
		item->object->change->item = item;
		set_owner(item->object, commit->owner);
	}
}

static void stage_items(struct commit *commit)
{
	struct item *item;

	STAILQ_FOREACH(item, &commit->transaction->items, link) {
		item->object = NULL;
		if (item->kind == KIND_VRF)
			stage_vrf(commit, item);
		else if (ops_of(commit, item->kind)->is_shared)
			item->object = change_share(commit, item->kind, item, 0, item->spec,
						    item->spec_size);
		else
			stage_owned(commit, item);
		if (commit->errors->out_of_memory)
			return;
		yield_step(commit->model->yield);
	}
	STAILQ_FOREACH(item, &commit->transaction->items, link) {
		if (item->object && ops_of(commit, item->kind)->max_duplicates)
			remove_duplicates(commit, item->object, item->place);
		yield_step(commit->model->yield);
	}
}

static void remove_the_rest(struct commit *commit)
{
	for (enum kind kind = 0; kind < KIND_COUNT; kind++) {
		if (ops_of(commit, kind)->is_shared && kind != KIND_VRF)
			continue;
		FOR_EACH_OBJECT(object, commit->model, kind) {
			if (object->owner == commit->owner && !is_named_already(object))
				remove_object(commit, object, commit->transaction->place);
			yield_step(commit->model->yield);
		}
	}
}

static void renew_value(struct change *change)
{
	struct commit *commit = change->commit;
	struct object *object = change->object;
	const struct kind_ops *ops = ops_of(commit, object->kind);
	void *old = g_steal_pointer(&object->value);
	const struct use *use;

	if (!change->is_done)
		STAILQ_INSERT_TAIL(&commit->done[object->kind], change, done);
	change->is_done = true;
	if (old)
		value_unlink(commit, old, /*releases=*/true);
	if (old && old != change->old_value)
		value_free(commit->model, old);
	if (object->spec && ops->derive && (object->value = value_new(commit, ops->value_size)))
		ops->derive(change, object->spec, object->value);
	if (commit->errors->out_of_memory)
		return;
	if (ops->affect && change->old_value)
		ops->affect(change, change->old_spec, change->old_value);
	if (!object->value)
		return;
	if (ops->affect)
		ops->affect(change, object->spec, object->value);
	LIST_FOREACH(use, &object->users[USE_VALUE], peers)
		change_touch(commit, use->user, change->cause);
}

static void work_out_values(struct commit *commit)
{
	for (enum kind kind = 0; kind < KIND_COUNT && !commit->errors->out_of_memory;) {
		struct change *change = STAILQ_FIRST(&commit->pending[kind]);

		if (!change) {
			kind++;
			continue;
		}

		struct object *object = change->object;
		bool is_idle = ops_of(commit, kind)->is_shared && !object_is_used(object) &&
			       !object->owner && object != commit->model->default_vrf;

		if (is_idle && object->spec)
			change_set_spec(change, NULL, 0);
		STAILQ_REMOVE_HEAD(&commit->pending[kind], pending);
		change->is_pending = false;
		if (change->is_touched && (!change->is_done || !object->spec != !object->value))
			renew_value(change);
		yield_step(commit->model->yield);
		kind = 0;
	}
}

static void check_change(struct change *change)
{
	const struct model *model = change->commit->model;
	const struct object *object = change->object;

	if (!object->spec && object_is_used(object) &&
	    change->commit->errors->count < MAX_DIAGNOSTICS) {
		g_autoptr(GString) text = g_string_new(NULL);

		print_label(text, model, object, VERSION_OLD);
		print_users(g_string_append(text, " is in use by "), model, object);
		change_error(change, NULL, "%s", text->str);
	}
	if (model->kinds[object->kind].ops->check)
		model->kinds[object->kind].ops->check(change);
}

static void check_result(struct commit *commit)
{
	const struct model *model = commit->model;

	for (enum kind kind = 0; kind < KIND_COUNT; kind++) {
		const struct change *last_new = NULL;

		FOR_EACH_CHANGE(change, commit, kind) {
			check_change(change);
			last_new = change->old_spec ? last_new : change;
			yield_step(model->yield);
		}
		if (last_new && model->kinds[kind].count > ops_of(commit, kind)->limit)
			diag_add(commit->errors, last_new->cause, "more than the limit of %zu %s",
				 ops_of(commit, kind)->limit, ops_of(commit, kind)->plural);
	}
	routes_check(commit);
	if (model->owner_count > MAX_OWNERS)
		diag_add(commit->errors, commit->transaction->place,
			 "more than the limit of %u owners", MAX_OWNERS);
}

bool model_stage(struct model *model, struct transaction *transaction, struct commit *commit)
{
	struct diagnostics *errors = &transaction->errors;

	*commit = (struct commit){.model = model, .transaction = transaction, .errors = errors};
	for (enum kind kind = 0; kind < KIND_COUNT; kind++) {
		STAILQ_INIT(&commit->pending[kind]);
		STAILQ_INIT(&commit->done[kind]);
	}
	TAILQ_INIT(&commit->kept);
	TAILQ_INIT(&commit->added);
	TAILQ_INIT(&commit->replaced);
	TAILQ_INIT(&commit->removed);
	if (errors->out_of_memory || !(commit->owner = store_owner(model, transaction->owner)) ||
	    (!model->default_vrf && !(model->default_vrf = vrf_share_default(commit))))
		return diag_out_of_memory(errors);
	model->is_committing = true;
	model->staged = commit;
	stage_items(commit);
	if (!errors->out_of_memory)
		routes_stage(commit);
	if (!errors->out_of_memory && transaction->mode == MODE_SYNC)
		remove_the_rest(commit);
	work_out_values(commit);
	if (!errors->out_of_memory)
		routes_remove_connected(commit);
	work_out_values(commit);
	if (!errors->out_of_memory)
		check_result(commit);
	return !errors->count;
}

static void free_spec(struct model *model, const struct object *object, const void *spec)
{
	if (spec != object->entry.key)
		pool_release(model->pool, (void *)spec);
}

/* Frees what the commit left unused. Prefixes go first, since their RIBs are inside the VRFs. */
static void end_commit(struct commit *commit)
{
	struct model *model = commit->model;

	model->staged = NULL;
	while (commit->prefixes.first) {
		rib_finish_first(&commit->prefixes, model->pool);
		yield_step(model->yield);
	}
	for (const struct change *change = commit->newest; change; change = change->older) {
		change->object->change = NULL;
		if (!change->object->spec)
			store_remove(model, change->object);
		yield_step(model->yield);
	}
	store_forget_idle_owner(model, commit->owner);
	arena_clear(&commit->arena);
	model->counts =
		(struct model_counts){.routes = model->route_count, .owners = model->owner_count};
	for (enum kind kind = 0; kind < KIND_COUNT; kind++)
		model->counts.objects[kind] = model->kinds[kind].count;
	model->is_committing = false;
}

void model_undo(struct commit *commit)
{
	struct model *model = commit->model;

	if (!commit->owner)
		return;
	routes_undo(commit);
	for (struct change *change = commit->newest; change; change = change->older) {
		struct object *object = change->object;

		change->compiled = object->compiled;
		if (object->value != change->old_value) {
			if (object->value) {
				value_unlink(commit, object->value, /*releases=*/false);
				value_free(model, object->value);
			}
			if (change->old_value)
				value_link(commit, change->old_value);
		}
		if (object->spec != change->old_spec)
			free_spec(model, object, object->spec);
		model->kinds[object->kind].count +=
			(change->old_spec != NULL) - (object->spec != NULL);
		set_owner(object, change->old_owner);
		object->spec = change->old_spec;
		object->spec_size = change->old_spec_size;
		object->value = change->old_value;
		yield_step(model->yield);
	}
	if (!model->has_devices) {
		model->device_count = 0;
		model->default_vrf = NULL;
	}
	end_commit(commit);
}

void model_finish(struct commit *commit)
{
	struct model *model = commit->model;

	routes_finish(commit);
	for (const struct change *change = commit->newest; change; change = change->older) {
		if (change->old_value && change->old_value != change->object->value)
			value_free(model, change->old_value);
		if (change->old_spec != change->object->spec)
			free_spec(model, change->object, change->old_spec);
		yield_step(model->yield);
	}
	for (enum kind kind = 0; kind < KIND_COUNT; kind++)
		model->kinds[kind].changes += !STAILQ_EMPTY(&commit->done[kind]);
	model->has_devices = true;
	end_commit(commit);
}

#define SWAP(a, b) \
	do { \
		__typeof__(a) first = (a); \
\
		(a) = (b); \
		(b) = first; \
	} while (0)

void model_swap_staged(struct model *model)
{
	for (struct change *change = model->staged ? model->staged->newest : NULL; change;
	     change = change->older) {
		struct object *object = change->object;

		SWAP(object->spec, change->old_spec);
		SWAP(object->value, change->old_value);
		SWAP(object->owner, change->old_owner);
		object->change = object->change ? NULL : change;
	}
}

bool model_check(struct transaction *transaction)
{
	struct model *model = model_new();
	struct commit commit;

	if (!model)
		return diag_out_of_memory(&transaction->errors);

	bool is_valid = model_stage(model, transaction, &commit);

	arena_clear(&commit.arena);
	model_free(model);
	return is_valid;
}
