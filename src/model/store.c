#include "store.h"

#define MAX_SUGGESTED 1024

struct object *store_find(const struct model *model, enum kind kind, const void *key, size_t size)
{
	return (struct object *)index_find(&model->kinds[kind].index, key, size);
}

struct object *store_named(const struct model *model, enum kind kind, const char *name)
{
	struct key key;

	key_of_name(name, &key);
	return store_find(model, kind, key.bytes, key.size);
}

struct object *store_add(struct model *model, enum kind kind, const void *key, size_t size)
{
	size_t own = round_up(MAX(model->kinds[kind].ops->object_size, sizeof(struct object)), 16);
	struct object *object = pool_alloc(model->pool, own + size);

	if (!object)
		return NULL;
	object->kind = kind;
	index_add(&model->kinds[kind].index, &object->entry,
		  memcpy((char *)object + own, key, size), size);
	TAILQ_INSERT_TAIL(&model->kinds[kind].order, object, order);
	return object;
}

void store_remove(struct model *model, struct object *object)
{
	index_remove(&model->kinds[object->kind].index, &object->entry);
	TAILQ_REMOVE(&model->kinds[object->kind].order, object, order);
	pool_release(model->pool, object);
}

struct owner *store_find_owner(const struct model *model, const char *name)
{
	struct key key;

	key_of_name(name, &key);
	return (struct owner *)index_find(&model->owners, key.bytes, key.size);
}

struct owner *store_owner(struct model *model, const char *name)
{
	struct owner *owner = store_find_owner(model, name);

	if (owner || !(owner = pool_alloc(model->pool, sizeof(*owner))))
		return owner;
	g_strlcpy(owner->name, name, sizeof(owner->name));
	key_of_name(name, &owner->key);
	TAILQ_INIT(&owner->routes);
	index_add(&model->owners, &owner->entry, owner->key.bytes, owner->key.size);
	model->owner_count++;
	return owner;
}

void store_forget_idle_owner(struct model *model, struct owner *owner)
{
	if (owner->object_count || !TAILQ_EMPTY(&owner->routes))
		return;
	index_remove(&model->owners, &owner->entry);
	model->owner_count--;
	pool_release(model->pool, owner);
}

char *store_suggest(const struct model *model, enum kind kind, const char *name)
{
	const char *names[MAX_SUGGESTED];
	size_t count = 0;

	FOR_EACH_OBJECT(object, model, kind) {
		names[count++] = spec_text(object->spec);
		if (count == MAX_SUGGESTED)
			break;
	}
	yield_now(model->yield);
	return diag_suggest(name, names, count);
}

char *store_unknown(const struct model *model, enum kind kind, const char *name)
{
	g_autofree char *hint = store_suggest(model, kind, name);

	return g_strdup_printf("unknown %s \"%s\"; %s", model->kinds[kind].ops->noun, name, hint);
}
