/* What the model is made of. Each file in kinds/ gives one kind its spec and its value. */
#pragma once

#include "base/bounds.h"
#include "base/index.h"
#include "spec.h"

/* In the order in which values are worked out: each needs only the values of those before it. */
enum kind {
	KIND_LOCATOR,
	KIND_SID,
	KIND_SOURCE_OVERLAY,
	KIND_NODE,
	KIND_DATAPLANE,
	KIND_KERNEL,
	KIND_HMAC_KEY,
	KIND_FILTER,
	KIND_PORT_OVERLAY,
	KIND_PORT,
	KIND_BRIDGE,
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
	char bytes[MAX_NAME + 32];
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
};

/* One object's reference to another. */
struct use {
	struct use *next; /* of the same value */
	LIST_ENTRY(use) peers;
	struct object *user;
	struct object *used;
	enum use_type type;
};

/* Stands before each value, which is what follows from a spec and from the rest of the model. */
struct value_header {
	struct use *uses;
	struct value_rib_entry *entries;
	struct held_block *blocks;
	_Alignas(16) char value[];
};

struct object {
	struct index_node entry;
	TAILQ_ENTRY(object) order; /* of creation */
	struct owner *owner;       /* NULL if it is there only for its users */
	const void *spec;          /* NULL once a commit has removed it */
	size_t spec_size;
	void *value;
	LIST_HEAD(, use) users;
	uint32_t route_count; /* routes are users too, but too many to link */
	enum kind kind;
	struct change *change; /* during a commit that concerns it */
	void *compiled;        /* for whoever builds tables from the model */
};

/* During a commit, an object has two states. */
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
	/* It comes with its first user and goes with its last. */
	bool is_shared;
	/* Its spec starts with its name, which is its key. */
	bool is_named;
	/* With neither this nor a name, the whole spec is the key. */
	void (*key_of)(const void *spec, struct key *key);
	/*
	 * How many further objects of one transaction may have the same key. If there may be any,
	 * key_of() ends the key with a zero byte, in which the model numbers them.
	 */
	unsigned max_duplicates;

	/* Any of the rest may be NULL. The first fills in a new value, and says what it uses. */
	void (*derive)(struct change *change, const void *spec, void *value);
	/* Touches those that depend on an old or a new value without naming its object. */
	void (*affect)(struct change *change, const void *spec, const void *value);
	/* Finds the faults that show only once all values are there. Also called after a removal.
	 */
	void (*check)(struct change *change);
	/* What tells it from others of its kind, if not a name; and its settings, for a report. */
	void (*identify)(GString *out, const void *spec, const void *value);
	void (*describe)(GString *out, const struct object *object, enum version version);
};

static inline bool object_is_used(const struct object *object)
{
	return object->route_count || !LIST_EMPTY(&object->users);
}
