#include "change.h"

struct held_block {
	struct held_block *next;
	_Alignas(16) char bytes[];
};

static void *checked(struct commit *commit, void *memory)
{
	if (!memory)
		diag_out_of_memory(commit->errors);
	return memory;
}

static void *alloc(struct commit *commit, size_t size)
{
	return checked(commit, pool_alloc(commit->model->pool, size));
}

static struct value_header *header_of(void *value)
{
	return CONTAINER_OF(value, struct value_header, value);
}

struct change *change_of(struct commit *commit, struct object *object)
{
	if (object->change)
		return object->change;

	struct change *change = checked(commit, arena_alloc(&commit->arena, sizeof(*change)));

	if (!change)
		return NULL;
	*change = (struct change){.commit = commit,
				  .object = object,
				  .older = commit->newest,
				  .old_spec = object->spec,
				  .old_spec_size = object->spec_size,
				  .old_value = object->value,
				  .old_owner = object->owner,
				  .cause = commit->transaction->place};
	return object->change = commit->newest = change;
}

static void enqueue(struct change *change)
{
	if (!change->is_pending)
		STAILQ_INSERT_TAIL(&change->commit->pending[change->object->kind], change, pending);
	change->is_pending = true;
}

void change_touch(struct commit *commit, struct object *object, struct place cause)
{
	struct change *change = change_of(commit, object);

	yield_step(commit->model->yield);
	if (!change || change->is_touched)
		return;
	change->is_touched = true;
	change->cause = cause;
	enqueue(change);
}

void change_touch_under(struct change *cause, const struct rib *rib, const struct ip_prefix *range)
{
	const struct rib_entry *rib_entry;

	for (const struct rib_prefix *at = rib_from(rib, &(struct ip_prefix){range->addr, 0});
	     at && ip_covers(range, &at->key.addr); at = rib_next(at))
		LIST_FOREACH(rib_entry, &at->entries, peers)
			if (rib_entry->rank != RANK_STRUCTURE)
				change_touch(cause->commit, rib_entry->object, cause->cause);
}

void change_set_spec(struct change *change, const void *spec, size_t size)
{
	struct commit *commit = change->commit;
	struct object *object = change->object;
	const struct kind_ops *ops = commit->model->kinds[object->kind].ops;
	void *copy = NULL;

	if (spec && !ops->is_named && !ops->key_of)
		copy = (void *)object->entry.key;
	else if (spec && (copy = alloc(commit, size)))
		memcpy(copy, spec, size);
	else if (spec)
		return;
	if (object->spec != change->old_spec && object->spec != object->entry.key)
		pool_release(commit->model->pool, (void *)object->spec);
	commit->model->kinds[object->kind].count += (copy != NULL) - (object->spec != NULL);
	object->spec = copy;
	object->spec_size = size;
	change->is_touched = false;
	change_touch(commit, object, change->item ? change->item->place : change->cause);
}

struct object *change_share(struct commit *commit, enum kind kind, const struct item *item,
			    size_t offset, const void *spec, size_t size)
{
	struct model *model = commit->model;
	const void *key = spec;
	size_t key_size = size;
	struct key name;

	if (model->kinds[kind].ops->is_named) {
		key_of_name(spec_text(spec), &name);
		key = name.bytes;
		key_size = name.size;
	}

	struct object *object = store_find(model, kind, key, key_size);

	if (object && object->spec)
		return object;
	if (!object && !(object = checked(commit, store_add(model, kind, key, key_size))))
		return NULL;
	if (!change_of(commit, object)) {
		store_remove(model, object);
		return NULL;
	}
	object->change->item = item;
	object->change->offset = offset;
	change_set_spec(object->change, spec, size);
	return object->spec ? object : NULL;
}

void change_release(struct commit *commit, struct object *object)
{
	if (commit->model->kinds[object->kind].ops->is_shared && !object_is_used(object) &&
	    !object->owner && change_of(commit, object))
		enqueue(object->change);
}

void *change_alloc(struct change *change, size_t size)
{
	struct value_header *header = header_of(change->object->value);
	struct held_block *block = alloc(change->commit, sizeof(*block) + size);

	if (!block)
		return NULL;
	block->next = header->blocks;
	header->blocks = block;
	return block->bytes;
}

void change_use(struct change *change, struct object *used, enum use_type type)
{
	struct value_header *header = header_of(change->object->value);
	struct use *use = alloc(change->commit, sizeof(*use));

	if (!use)
		return;
	*use = (struct use){
		.next = header->uses, .user = change->object, .used = used, .type = type};
	header->uses = use;
	LIST_INSERT_HEAD(&used->users[type], use, peers);
}

static size_t offset_in_item(const struct change *change, const void *field)
{
	return change->offset + ((const char *)field - (const char *)change->object->spec);
}

struct object *change_use_named(struct change *change, enum kind kind, const struct spec_text *name,
				enum use_type type)
{
	struct commit *commit = change->commit;
	const char *text = spec_text(name);
	struct object *used = text ? store_named(commit->model, kind, text) : NULL;

	/*
	 * If the user is not in the input, the error is reported for the removal of the used
	 * object.
	 */
	if (used && (used->spec || !change->item)) {
		change_use(change, used, type);
	} else if (text) {
		g_autofree char *message =
			commit->errors->count < MAX_DIAGNOSTICS
				? store_unknown(commit->model, kind, text)
				: g_strdup_printf("unknown %s \"%s\"",
						  commit->model->kinds[kind].ops->noun, text);

		diag_add(commit->errors,
			 change->item ? item_place(change->item, offset_in_item(change, name))
				      : change->cause,
			 "%s", message);
		change->has_error = true;
	}
	return used && used->spec ? used : NULL;
}

struct object *change_use_shared(struct change *change, enum kind kind, const spec_inner *spec,
				 enum use_type type)
{
	if (!SPEC_COUNT(*spec))
		return NULL;

	struct object *used = change_share(change->commit, kind, change->item,
					   offset_in_item(change, SPEC_ITEMS(*spec)),
					   SPEC_ITEMS(*spec), SPEC_COUNT(*spec));

	if (used)
		change_use(change, used, type);
	return used;
}

void change_add_to_rib(struct change *change, struct rib *rib, struct ip_prefix key, enum rank rank,
		       const struct csid_sid *structure)
{
	struct commit *commit = change->commit;
	struct value_header *header = header_of(change->object->value);
	struct rib_prefix *at =
		checked(commit, rib_add(rib, &key, commit->model->pool, &commit->prefixes));
	struct value_rib_entry *held =
		at ? alloc(commit, sizeof(*held) + (structure ? sizeof(*structure) : 0)) : NULL;

	if (!held)
		return;
	held->rib_entry = (struct rib_entry){.at = at, .object = change->object, .rank = rank};
	if (structure)
		*held->structure = *structure;
	held->next = header->entries;
	header->entries = held;
	rib_link(&held->rib_entry, &commit->prefixes);
}

void change_take_key(struct change *change, const struct key *key)
{
	struct object *used =
		change_share(change->commit, KIND_UNIQUE_KEY, NULL, 0, key->bytes, key->size);

	if (used)
		change_use(change, used, USE_IDENTITY);
}

struct object *unique_key_holder(const struct model *model, const struct key *key,
				 const struct object *except)
{
	const struct object *taken = store_find(model, KIND_UNIQUE_KEY, key->bytes, key->size);
	const struct use *use = taken ? object_first_use(taken) : NULL;

	while (use && use->user == except)
		use = LIST_NEXT(use, peers);
	return use ? use->user : NULL;
}

void *value_new(struct commit *commit, size_t size)
{
	struct value_header *header = alloc(commit, sizeof(*header) + size);

	return header ? header->value : NULL;
}

const struct use *value_uses(const void *value)
{
	return value ? header_of((void *)value)->uses : NULL;
}

void value_link(struct commit *commit, void *value)
{
	for (struct use *use = header_of(value)->uses; use; use = use->next)
		LIST_INSERT_HEAD(&use->used->users[use->type], use, peers);
	for (struct value_rib_entry *held = header_of(value)->entries; held; held = held->next)
		rib_link(&held->rib_entry, &commit->prefixes);
}

void value_unlink(struct commit *commit, void *value, bool releases)
{
	for (struct use *use = header_of(value)->uses; use; use = use->next) {
		LIST_REMOVE(use, peers);
		if (releases)
			change_release(commit, use->used);
	}
	for (struct value_rib_entry *held = header_of(value)->entries; held; held = held->next)
		rib_unlink(&held->rib_entry, &commit->prefixes);
}

#define FREE_CHAIN(pool, first) \
	for (__typeof__(first) at = (first), next; at; at = next) { \
		next = at->next; \
		pool_release(pool, at); \
	}

void value_free(struct model *model, void *value)
{
	struct value_header *header = header_of(value);

	FREE_CHAIN(model->pool, header->uses)
	FREE_CHAIN(model->pool, header->entries)
	FREE_CHAIN(model->pool, header->blocks)
	pool_release(model->pool, header);
}

const void *spec_in(const struct object *object, enum version version)
{
	return version == VERSION_OLD && object->change ? object->change->old_spec : object->spec;
}

const void *value_in(const struct object *object, enum version version)
{
	return version == VERSION_OLD && object->change ? object->change->old_value : object->value;
}

const char *object_name(const struct object *object)
{
	return spec_text(object->spec ? object->spec : spec_in(object, VERSION_OLD));
}
