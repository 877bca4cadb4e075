/*
 * The objects that the model is made of, and the operations of each kind of object. An object has a
 * spec, which is what its owner gave, and a value, which is derived from the spec and from other
 * objects. Each file in kinds/ defines both for one kind.
 */
#pragma once

#include "base/bounds.h"
#include "base/index.h"
#include "spec.h"

/*
 * The kinds, in the order in which values are derived. Each needs only the values of earlier kinds.
 */
enum kind {
	KIND_LOCATOR,
	KIND_SID,
	KIND_SOURCE_OVERLAY,
	KIND_NODE,
	KIND_DATAPLANE,
	KIND_KERNEL,
	KIND_FLOW_EXPORT,
	KIND_HMAC_KEY,
	KIND_FILTER,
	KIND_QOS_PROFILE,
	KIND_PORT_OVERLAY,
	KIND_PORT,
	KIND_BRIDGE,
	KIND_ATTACHMENT,
	KIND_ETHERNET_SEGMENT,
	KIND_MAC,
	KIND_FLOOD,
	KIND_NEIGHBOR,
	KIND_NEXTHOP_GROUP,
	KIND_POLICY,
	KIND_INLINE_POLICY,
	KIND_UNIQUE_KEY,
	KIND_VRF,
	KIND_COUNT
};

/* Lets each layer check at compile time that it has not left out a kind. */
#define COUNT_KINDS(...) (sizeof((enum kind[]){__VA_ARGS__}) / sizeof(enum kind))

struct key {
	size_t size;
	char bytes[2 * MAX_NAME + 32];
};

struct owner {
	struct index_node entry;
	TAILQ_HEAD(route_list, route) routes;
	size_t object_count;
	size_t route_count;
	char name[MAX_NAME + 1];
	struct key key;
};

enum use_type {
	USE_IDENTITY, /* the user only needs the other object to exist */
	USE_VALUE,    /* the user's value is derived again whenever the other's is */
	USE_TYPES
};

/* A reference from one object's value to another object. */
struct use {
	struct use *next; /* the next use by the same value */
	LIST_ENTRY(use) peers;
	struct object *user;
	struct object *used;
	enum use_type type;
};

/* Precedes each value in memory, and lists what must be undone or freed with the value. */
struct value_header {
	struct use *uses;
	struct value_rib_entry *entries;
	struct held_block *blocks;
	_Alignas(16) char value[];
};

struct object {
	struct index_node entry;
	TAILQ_ENTRY(object) order; /* in the order of creation */
	struct owner *owner;       /* NULL for a shared object, which exists only for its users */
	const void *spec;          /* NULL once a commit has removed it */
	size_t spec_size;
	void *value;
	LIST_HEAD(, use)
	users[USE_TYPES]; /* apart, so that a change never walks those that it does not concern */
	uint32_t route_count; /* of the routes that use it, which are too many to link */
	enum kind kind;
	struct change *change; /* NULL unless the commit under way concerns the object */
	void *compiled;        /* the FIB's struct fib_object */
};

/* During a commit, an object has a new and an old spec and value. */
enum version {
	VERSION_NEW,
	VERSION_OLD
};

struct kind_ops {
	enum kind kind;
	const char *noun;
	const char *plural;
	size_t limit;
	size_t object_size; /* 0 for a plain struct object */
	size_t value_size;
	/* An object of this kind is made for its first user, and removed with its last. */
	bool is_shared;
	/* The spec starts with the object's name, which is its key. */
	bool is_named;
	/* Computes the key of an unnamed object. If this is NULL, the whole spec is the key. */
	void (*key_of)(const void *spec, struct key *key);
	/*
	 * How many further objects of one transaction may have the same key. If there may be any,
	 * key_of() ends the key with a zero byte, in which the model numbers them.
	 */
	unsigned max_duplicates;

	/*
	 * Fills in a new, zeroed value, and records what it uses. This and all below may be NULL.
	 */
	void (*derive)(struct change *change, const void *spec, void *value);
	/*
	 * Calls change_touch() on objects that depend on an old or a new value without using its
	 * object.
	 */
	void (*affect)(struct change *change, const void *spec, const void *value);
	/*
	 * Finds the errors that show only once all values are derived. It also runs after a
	 * removal.
	 */
	void (*check)(struct change *change);
	/* Appends what identifies an unnamed object in a message. `value` may be NULL. */
	void (*identify)(GString *out, const void *spec, const void *value);
	/*
	 * Appends the settings, for the list of differences. Equal texts mean that nothing changed.
	 */
	void (*describe)(GString *out, const struct object *object, enum version version);
};

/* One of the uses of an object by others, or NULL. */
static inline const struct use *object_first_use(const struct object *object)
{
	return LIST_FIRST(&object->users[USE_IDENTITY]) ?: LIST_FIRST(&object->users[USE_VALUE]);
}

static inline bool object_is_used(const struct object *object)
{
	return object->route_count || object_first_use(object);
}
