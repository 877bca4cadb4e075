/*
 * A commit changes the model in place, and remembers what was there. Workers never see the model,
 * so it can be validated as a whole and then kept or undone. This is what a kind may do meanwhile.
 */
#pragma once

#include "store.h"

#define FOR_EACH_CHANGE(name, commit, kind) \
	for (struct change * (name) = STAILQ_FIRST(&(commit)->done[kind]); (name); \
	     (name) = STAILQ_NEXT(name, done))

struct change {
	struct commit *commit;
	struct object *object;
	struct change *older;
	STAILQ_ENTRY(change) pending;
	STAILQ_ENTRY(change) done;

	const void *old_spec; /* NULL for a new object */
	size_t old_spec_size;
	void *old_value;
	struct owner *old_owner;

	/* The item that names it, with the offset of its spec there; or else what caused the
	 * change. */
	const struct item *item;
	size_t offset;
	struct place cause;

	bool is_touched; /* it gets a new value, or goes */
	bool is_pending;
	bool is_done;
	bool has_error;
	void *compiled; /* for whoever builds tables */
};

struct commit {
	struct model *model;
	struct transaction *transaction;
	struct diagnostics *errors;
	struct owner *owner;
	struct arena arena;
	struct change *newest;
	STAILQ_HEAD(, change) pending[KIND_COUNT], done[KIND_COUNT];
	struct changed_prefixes prefixes;
	/* The owner's routes. Those `replaced` are in the order of the added ones that replace
	 * them. */
	struct route_list kept, added, replaced, removed;
	bool lacks_source;
};

/* Whatever allocates here notes a lack of memory as a fault, and returns NULL. */
struct change *change_of(struct commit *commit, struct object *object);
/* Has an object's value worked out again. */
void change_touch(struct commit *commit, struct object *object, struct place cause);
/* Touches the objects with a mark or an offer under `range`. */
void change_touch_under(struct change *cause, const struct rib *rib, const struct ip_prefix *range);
/* Sets a spec, or with NULL removes the object. */
void change_set_spec(struct change *change, const void *spec, size_t size);
/* A shared object, which is made if there is none. It goes again unless it is used. */
struct object *change_share(struct commit *commit, enum kind kind, const struct item *item,
			    size_t offset, const void *spec, size_t size);
/* To be called when a shared object may have lost its last user. */
void change_release(struct commit *commit, struct object *object);

/* The rest of these are for `derive`, and last as long as the value. */
void *change_alloc(struct change *change, size_t size);
void change_use(struct change *change, struct object *used, enum use_type type);
/* NULL if there is no name, and after a fault if there is no such object. */
struct object *change_use_named(struct change *change, enum kind kind, const struct spec_text *name,
				enum use_type type);
struct object *change_use_shared(struct change *change, enum kind kind, const spec_inner *spec,
				 enum use_type type);
/* `structure` is NULL but with the ranks of structures. */
void change_add_to_rib(struct change *change, struct rib *rib, struct ip_prefix key, enum rank rank,
		       const struct csid_sid *structure);
/* For what only one object may have. */
void change_take_key(struct change *change, const struct key *key);

/* Puts a value's uses and offers in force, or takes them back. Only the second may allocate. */
void value_link(struct commit *commit, void *value);
void value_unlink(struct commit *commit, void *value, bool releases);
void *value_new(struct commit *commit, size_t size);
void value_free(struct model *model, void *value);

/* The object that has claimed this, other than `except`; or NULL. */
struct object *unique_key_holder(const struct model *model, const struct key *key,
				 const struct object *except);

/* NULL if the object was not there then. */
const void *spec_in(const struct object *object, enum version version);
const void *value_in(const struct object *object, enum version version);
/* Of an object that is named, whether it is coming or going. */
const char *object_name(const struct object *object);
