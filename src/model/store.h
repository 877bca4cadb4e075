/*
 * The model's container: its objects by kind and key, their owners, and the shared RIBs. Only one
 * thread at a time may use a model.
 */
#pragma once

#include "base/yield.h"
#include "rib.h"
#include "transaction.h"

/* Visits the objects of a kind, but not those that the commit under way has removed. */
#define FOR_EACH_OBJECT(name, model, kind) \
	for (struct object * (name) = first_existing(TAILQ_FIRST(&(model)->kinds[kind].order)); \
	     (name); (name) = first_existing(TAILQ_NEXT(name, order)))

static inline struct object *first_existing(struct object *object)
{
	while (object && !object->spec)
		object = TAILQ_NEXT(object, order);
	return object;
}

struct model_counts {
	size_t objects[KIND_COUNT];
	size_t routes;
	size_t owners;
};

struct model {
	struct {
		const struct kind_ops *ops;
		struct index index;
		TAILQ_HEAD(, object) order;
		size_t count;
		uint64_t changes; /* counts the commits that changed an object of this kind */
	} kinds[KIND_COUNT];
	struct index owners;
	size_t owner_count;
	size_t route_count;
	struct object *default_vrf;

	/* These three are for code that reads the model in the pauses of a commit. */
	bool is_committing;
	const struct commit *staged; /* the commit, until it is in force or has been undone */
	struct model_counts counts;  /* as the last commit left them */

	/* The first commit fixes the devices. Changing them needs a restart. */
	bool has_devices;
	unsigned device_count;
	struct object *devices[MAX_DEVICES];
	struct mac_addr device_macs[MAX_DEVICES];

	struct rib locators;
	struct rib structures; /* of our own SIDs, and of the policies' segments */
	struct rib domain;     /* every locator and SID: what may not cross an edge port */
	struct rib segments;   /* the policies that depend on the structure at each address */
	struct rib subnets[IP_FAMILIES];   /* the ports of all VRFs, by subnet */
	struct rib next_hops[IP_FAMILIES]; /* the next-hop groups that look for a port there */

	struct pool *pool;
	struct yield_hook *yield; /* may be NULL */
};

/* Find an object by key or by name, even one that the commit has removed. NULL if there is none. */
struct object *store_find(const struct model *model, enum kind kind, const void *key, size_t size);
struct object *store_named(const struct model *model, enum kind kind, const char *name);
/* Adds an object that has no spec yet. Returns NULL if there is no memory. */
struct object *store_add(struct model *model, enum kind kind, const void *key, size_t size);
void store_remove(struct model *model, struct object *object);

struct owner *store_find_owner(const struct model *model, const char *name);
/* Finds or adds an owner. Returns NULL if there is no memory. */
struct owner *store_owner(struct model *model, const char *name);
void store_forget_idle_owner(struct model *model, struct owner *owner);

/* Returns "did you mean ...?" among the names of a kind. Free it. */
char *store_suggest(const struct model *model, enum kind kind, const char *name);
/* Returns 'unknown KIND "NAME"; ' and a suggestion. Free it. */
char *store_unknown(const struct model *model, enum kind kind, const char *name);

/* The spec of a kind that has one object. */
static inline const void *store_only(const struct model *model, enum kind kind)
{
	return TAILQ_FIRST(&model->kinds[kind].order)->spec;
}
