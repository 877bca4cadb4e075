/*
 * What the code of each kind may do during a commit: derive a value, use other objects, and add
 * entries to a RIB. model.h describes the steps of a commit.
 */
#pragma once

#include "store.h"

#define FOR_EACH_CHANGE(name, commit, kind) \
	for (struct change * (name) = STAILQ_FIRST(&(commit)->done[kind]); (name); \
	     (name) = STAILQ_NEXT(name, done))

/* What a commit does to one object, with all that is needed to undo it. */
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

	/*
	 * The transaction's item for this object, and the offset of the object's spec in that
	 * item's. Without an item, `cause` is the place in the input that led to the change.
	 */
	const struct item *item;
	size_t offset;
	struct place cause;

	bool is_touched; /* the object gets a new value, or is removed */
	bool is_pending;
	bool is_done;
	bool has_error;
	void *compiled; /* the FIB's new struct fib_object */
};

/* A transaction while it is being applied. */
struct commit {
	struct model *model;
	struct transaction *transaction;
	struct diagnostics *errors;
	struct owner *owner;
	struct arena arena;
	struct change *newest;
	STAILQ_HEAD(, change) pending[KIND_COUNT], done[KIND_COUNT];
	struct changed_prefixes prefixes;
	/*
	 * The owner's routes. `replaced` is in the order of the routes in `added` that replace
	 * them.
	 */
	struct route_list kept, added, replaced, removed;
	bool lacks_source;
};

/*
 * Finds or makes an object's change. If memory runs out, this and the other functions here record
 * that in the commit's errors, and return NULL.
 */
struct change *change_of(struct commit *commit, struct object *object);
/* Schedules an object's value to be derived again. */
void change_touch(struct commit *commit, struct object *object, struct place cause);
/* Touches each object that has an entry in `rib` inside `range`. */
void change_touch_under(struct change *cause, const struct rib *rib, const struct ip_prefix *range);
/* Sets an object's spec, or with NULL removes the object. */
void change_set_spec(struct change *change, const void *spec, size_t size);
/* Finds or makes a shared object. It is removed again unless something uses it. */
struct object *change_share(struct commit *commit, enum kind kind, const struct item *item,
			    size_t offset, const void *spec, size_t size);
/* Removes a shared object if it has lost its last user. */
void change_release(struct commit *commit, struct object *object);

/*
 * Allocates zeroed memory that is freed with the value. Only derive() may call this, or the next
 * five functions, whose effects also last as long as the value.
 */
void *change_alloc(struct change *change, size_t size);
/* Records that the value refers to `used`, which then cannot be removed. */
void change_use(struct change *change, struct object *used, enum use_type type);
/*
 * Uses an object by its name. Returns NULL for an empty name, or after an error for an unknown one.
 */
struct object *change_use_named(struct change *change, enum kind kind, const struct spec_text *name,
				enum use_type type);
/* Uses the shared object that has the inner spec. Returns NULL for an empty spec. */
struct object *change_use_shared(struct change *change, enum kind kind, const spec_inner *spec,
				 enum use_type type);
/* Adds an entry for `key` to a RIB. `structure` is NULL except with the two ranks of structures. */
void change_add_to_rib(struct change *change, struct rib *rib, struct ip_prefix key, enum rank rank,
		       const struct csid_sid *structure);
/* Takes a key that only one object may have, such as a VLAN ID on a device. */
void change_take_key(struct change *change, const struct key *key);

/* The derive() of a kind whose value is empty, and exists so that its users are derived again. */
static inline void derive_nothing(struct change *change G_GNUC_UNUSED,
				  const void *spec G_GNUC_UNUSED, void *value G_GNUC_UNUSED)
{
}

/*
 * Put a value's uses and RIB entries in force, or take them out. With `releases`, shared objects
 * that lose their last user are removed, which may allocate.
 */
void value_link(struct commit *commit, void *value);
void value_unlink(struct commit *commit, void *value, bool releases);
void *value_new(struct commit *commit, size_t size);
void value_free(struct model *model, void *value);

/* The first of the references that a value has to other objects. `value` may be NULL. */
const struct use *value_uses(const void *value);

/* Returns an object other than `except` that has taken this key, or NULL. */
struct object *unique_key_holder(const struct model *model, const struct key *key,
				 const struct object *except);

/* An object's spec and value before or after the commit. NULL if it does not exist then. */
const void *spec_in(const struct object *object, enum version version);
const void *value_in(const struct object *object, enum version version);
/* The name of a named object, even while the commit is removing it. */
const char *object_name(const struct object *object);
