/*
 * A transaction is the list of changes that one owner asks for, to be made all or not at all.
 * Building one does not touch the model, so any thread may do it. model.h tells how it is applied.
 */
#pragma once

#include "base/address.h"
#include "base/diagnostics.h"
#include "base/scratch.h"
#include "base/yield.h"
#include "object.h"

#define OWNER_FILE "file"
#define OWNER_KERNEL "kernel"
#define DEFAULT_VRF "default"
#define DEFAULT_DISTANCE 1
#define ANY_DISTANCE 256

static inline bool owner_is_kernel(const struct owner *owner)
{
	return strcmp(owner->name, OWNER_KERNEL) == 0;
}

enum mode {
	MODE_PUT,
	MODE_DELETE, /* the specs have only their keys */
	MODE_SYNC,   /* also removes all else that the owner has */
};

enum commit_result {
	COMMIT_DONE,    /* or, in a dry run, it could be done */
	COMMIT_REFUSED, /* the transaction is not valid */
	COMMIT_FAILED,  /* it may be valid, but memory or the devices could not be had */
};

/* The place in the input that a field of a spec comes from. */
struct field_place {
	uint32_t offset;
	struct place place;
};

/* One object of a transaction. */
struct item {
	STAILQ_ENTRY(item) link;
	struct index_node entry; /* indexes a VRF or a next-hop group, so that each is added once */
	enum kind kind;
	struct place place;
	const void *spec;
	size_t spec_size;
	const struct field_place *places;
	size_t place_count;
	/* from the kernel: remove the owner's object with this key, if it has one */
	bool is_removal;
	bool is_named_twice;    /* of a VRF: two objects of the input name it */
	uint32_t last_named_by; /* of a VRF: the number of the last of those objects */
	struct object *object;  /* set by the commit */
};

struct route_item {
	struct ip_prefix prefix;
	uint16_t distance : 9;     /* ANY_DISTANCE if a deletion names none */
	uint16_t role : 2;         /* an enum route_role */
	uint16_t is_temporary : 1; /* as if the whole transaction were */
	uint32_t metric;           /* tells apart, and orders, one owner's routes of one distance */
	uint32_t table;            /* the kernel's, for a mirrored route */
	struct place place;
	struct item *vrf;
	struct item *nhg; /* from the kernel, NULL removes the route if it is there */
};

struct transaction {
	char owner[MAX_NAME + 1];
	enum mode mode;
	/*
	 * For `route`: the routes last until the next reload, may be repeated, and create no VRF.
	 */
	bool is_temporary;
	/* It mirrors the kernel, so if a route is given twice the later one counts. */
	bool is_mirror;
	/* It undoes a change, so the kernel's routes must not keep it from removing a port. */
	bool is_undo;
	bool is_offline;          /* nothing that it describes will reach a network */
	struct yield_hook *yield; /* NULL unless the control thread builds it */
	struct place place;
	struct diagnostics errors;
	struct diagnostics warnings; /* what is valid, but probably a mistake */
	STAILQ_HEAD(, item) items;
	struct index vrfs;
	struct index groups;
	struct buffer routes; /* struct route_item, in order once sealed */
	size_t routes_given;  /* including repeated routes */
	struct arena arena;
};

void transaction_init(struct transaction *transaction, const char *owner, enum mode mode);
void transaction_clear(struct transaction *transaction);

/*
 * Add an object, a VRF, a next-hop group or a route. Each copies its input, and records an error if
 * memory runs out. A VRF or a group is added only once; those two functions return its item, or
 * NULL if there is no memory.
 */
void transaction_add(struct transaction *transaction, const struct item *item);
struct item *transaction_vrf(struct transaction *transaction, const char *name, struct place place);
struct item *transaction_nexthop_group(struct transaction *transaction, const struct item *nhg);
void transaction_route(struct transaction *transaction, const struct route_item *route);

/* Call it after the last addition. It sorts the routes, and finds those given twice. */
void transaction_seal(struct transaction *transaction);

static inline struct route_item *transaction_routes(const struct transaction *transaction,
						    size_t *count)
{
	*count = transaction->routes.size / sizeof(struct route_item);
	return (struct route_item *)(void *)transaction->routes.bytes;
}

/* The place of the field at `offset` in an item's spec, or else of the item. */
struct place item_place(const struct item *item, size_t offset);

/* Makes the key of a name, ignoring case. A name that is too long matches no other. */
void key_of_name(const char *name, struct key *key);
/* The key_of() of a kind that has only one object. */
void key_of_only(const void *spec, struct key *key);
void key_append(struct key *key, const void *bytes, size_t size);
