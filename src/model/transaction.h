/* What one owner asks of the model, all or nothing. Any thread may build one. */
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

/* Where in the input a field of a spec comes from. */
struct field_place {
	uint32_t offset;
	struct place place;
};

struct item {
	STAILQ_ENTRY(item) link;
	struct index_node entry; /* of a VRF or a target */
	enum kind kind;
	struct place place;
	const void *spec;
	size_t spec_size;
	const struct field_place *places;
	size_t place_count;
	bool is_removal;     /* in a mirror: of the owner's object with this key, if it has one */
	bool is_named_twice; /* of a VRF: two objects of the input name it */
	uint32_t last_named_by; /* of a VRF: the number of the last of those objects */
	struct object *object;  /* what a commit has made of it */
};

struct route_item {
	struct ip_prefix prefix;
	uint16_t distance : 9; /* ANY_DISTANCE if a deletion names none */
	uint16_t role : 2;     /* an enum route_role */
	uint32_t metric;       /* tells apart, and orders, one owner's routes of one distance */
	uint32_t table;        /* the kernel's, for a mirrored route */
	struct place place;
	struct item *vrf;
	struct item *nhg; /* in a mirror, NULL to remove the route if it is there */
};

struct transaction {
	char owner[MAX_NAME + 1];
	enum mode mode;
	/* For `route`: it lasts until the next reload, creates no VRF, and may repeat a route. */
	bool is_temporary;
	/* It repeats what has happened elsewhere, so the last word on a route counts. */
	bool is_mirror;
	bool is_offline;          /* nothing that it describes will reach a network */
	struct yield_hook *yield; /* if the control thread builds it */
	struct place place;
	struct diagnostics errors;
	struct diagnostics warnings; /* what is valid, but probably a mistake */
	STAILQ_HEAD(, item) items;
	struct index vrfs;
	struct index groups;
	struct buffer routes; /* struct route_item, in order once sealed */
	size_t routes_given;  /* with those that a later one repeats */
	struct arena arena;
};

void transaction_init(struct transaction *transaction, const char *owner, enum mode mode);
void transaction_clear(struct transaction *transaction);

/*
 * Each copies what it is given, and notes it as a fault if there is no memory. A VRF or a target
 * is added only once. Those two return NULL in that case.
 */
void transaction_add(struct transaction *transaction, const struct item *item);
struct item *transaction_vrf(struct transaction *transaction, const char *name, struct place place);
struct item *transaction_nexthop_group(struct transaction *transaction, const struct item *nhg);
void transaction_route(struct transaction *transaction, const struct route_item *route);

/* After the last addition: sorts the routes, and finds those given twice. */
void transaction_seal(struct transaction *transaction);

static inline struct route_item *transaction_routes(const struct transaction *transaction,
						    size_t *count)
{
	*count = transaction->routes.size / sizeof(struct route_item);
	return (struct route_item *)(void *)transaction->routes.bytes;
}

/* The place of the field at `offset` in an item's spec, or else of the item. */
struct place item_place(const struct item *item, size_t offset);

/* Names match in any letter case. One that is too long matches none. */
void key_of_name(const char *name, struct key *key);
/* For a kind that has one object. */
void key_of_only(const void *spec, struct key *key);
void key_append(struct key *key, const void *bytes, size_t size);
