#include "undo.h"

#include "kinds/vrf.h"

enum reservation {
	RESERVED_AS_IS = 1, /* the undo will use the object, so it must not change */
	RESERVED_WHOLLY,    /* the undo will change the object, so nothing new may use it either */
};

static struct item item_of(const struct object *object)
{
	return (struct item){
		.kind = object->kind, .spec = object->spec, .spec_size = object->spec_size};
}

/* Next-hop groups and inline policies count as parts of the objects and routes that use them. */
static bool is_part(const struct object *object)
{
	return object->kind == KIND_NEXTHOP_GROUP || object->kind == KIND_INLINE_POLICY;
}

static struct item *add_vrf(struct transaction *transaction, const struct object *vrf)
{
	return transaction_vrf(transaction, object_name(vrf), (struct place){0});
}

// NOLINTNEXTLINE(misc-no-recursion): parts are two levels deep
static void add_used_vrfs(struct transaction *transaction, const struct object *object)
{
	for (const struct use *use = value_uses(object->value); use; use = use->next)
		if (use->used->kind == KIND_VRF)
			add_vrf(transaction, use->used);
		else if (is_part(use->used))
			add_used_vrfs(transaction, use->used);
}

static void add_routes(struct transaction *transaction, const struct owner *owner)
{
	const struct route *route;

	TAILQ_FOREACH(route, &owner->routes, owned) {
		const struct rib_entry *entry = &route->rib_entry;
		struct item nhg = item_of(entry->object);
		struct route_item item = {.prefix = entry->at->key,
					  .distance = entry->distance,
					  .is_temporary = entry->is_temporary,
					  .vrf = add_vrf(transaction, vrf_of_route(route)),
					  .nhg = transaction_nexthop_group(transaction, &nhg)};

		if (transaction->errors.out_of_memory)
			return;
		add_used_vrfs(transaction, entry->object);
		transaction_route(transaction, &item);
		yield_step(transaction->yield);
	}
	transaction_seal(transaction);
}

void undo_init(struct undo *undo, const struct model *model, const char *name)
{
	const struct owner *owner = store_find_owner(model, name);
	struct transaction *transaction = &undo->transaction;

	undo->reserved = g_hash_table_new_full(g_bytes_hash, g_bytes_equal,
					       (GDestroyNotify)g_bytes_unref, NULL);
	transaction_init(transaction, name, MODE_SYNC);
	transaction->is_undo = true;
	transaction->yield = model->yield;
	if (!owner)
		return;
	for (enum kind kind = 0; kind < KIND_COUNT; kind++)
		FOR_EACH_OBJECT(object, model, kind) {
			struct item item = item_of(object);

			yield_step(model->yield);
			if (object->owner != owner)
				continue;
			if (kind == KIND_VRF)
				add_vrf(transaction, object);
			else
				transaction_add(transaction, &item);
			add_used_vrfs(transaction, object);
		}
	add_routes(transaction, owner);
}

void undo_clear(struct undo *undo)
{
	transaction_clear(&undo->transaction);
	diag_clear(&undo->transaction.errors);
	g_hash_table_unref(undo->reserved);
}

static GBytes *key_of(const struct object *object)
{
	struct key key = {1, {(char)object->kind}};

	key_append(&key, object->entry.key, object->entry.size);
	return g_bytes_new(key.bytes, key.size);
}

/* Returns 0 if the object is not reserved. */
static enum reservation reservation_of(const struct undo *undo, const struct object *object)
{
	g_autoptr(GBytes) key = key_of(object);

	return GPOINTER_TO_UINT(g_hash_table_lookup(undo->reserved, key));
}

/* A VRF needs no reservation, since it comes and goes with its users. */
static void reserve(struct undo *undo, const struct object *object, enum reservation reservation)
{
	if (object->kind != KIND_VRF && reservation > reservation_of(undo, object))
		g_hash_table_insert(undo->reserved, key_of(object), GUINT_TO_POINTER(reservation));
}

// NOLINTNEXTLINE(misc-no-recursion): parts are two levels deep
static void reserve_used(struct undo *undo, const struct object *object)
{
	for (const struct use *use = value_uses(value_in(object, VERSION_OLD)); use;
	     use = use->next)
		if (is_part(use->used))
			reserve_used(undo, use->used);
		else
			reserve(undo, use->used, RESERVED_AS_IS);
}

static bool changes_spec(const struct change *change)
{
	return change->object->spec != change->old_spec && !is_part(change->object);
}

void undo_reserve(struct undo *undo, const struct commit *commit)
{
	const struct route_list *lists[] = {&commit->removed, &commit->replaced};
	const struct route *route;

	for (const struct change *change = commit->newest; change; change = change->older) {
		if (changes_spec(change)) {
			reserve(undo, change->object, RESERVED_WHOLLY);
			reserve_used(undo, change->object);
		}
		yield_step(commit->model->yield);
	}
	FOR_EACH(list, lists, G_N_ELEMENTS(lists))
		TAILQ_FOREACH(route, *list, owned) {
			reserve_used(undo, route->rib_entry.object);
			yield_step(commit->model->yield);
		}
}

// NOLINTNEXTLINE(misc-no-recursion): parts are two levels deep
static const struct object *find_reserved_use(const struct undo *undo, const struct object *object)
{
	const struct object *found = NULL;

	for (const struct use *use = value_uses(object->value); use && !found; use = use->next)
		if (is_part(use->used))
			found = find_reserved_use(undo, use->used);
		else if (reservation_of(undo, use->used) == RESERVED_WHOLLY)
			found = use->used;
	return found;
}

const struct object *undo_find_conflict(const struct undo *undo, const struct commit *commit)
{
	const struct object *found = NULL;

	for (const struct change *change = commit->newest; change && !found;
	     change = change->older) {
		/*
		 * A unique key has no name, so the conflict is reported for the object that takes
		 * it.
		 */
		if (changes_spec(change) && change->object->kind != KIND_UNIQUE_KEY)
			found = reservation_of(undo, change->object)
					? change->object
					: find_reserved_use(undo, change->object);
		if (found && found->kind == KIND_UNIQUE_KEY)
			found = change->object;
		yield_step(commit->model->yield);
	}
	for (const struct route *route = TAILQ_FIRST(&commit->added); route && !found;
	     route = TAILQ_NEXT(route, owned)) {
		found = find_reserved_use(undo, route->rib_entry.object);
		yield_step(commit->model->yield);
	}
	return found;
}
