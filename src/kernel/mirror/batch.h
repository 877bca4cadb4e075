/*
 * Collects the kernel's messages into one transaction. The kernel cannot be refused, so what the
 * model does not accept is left out and listed, and the rest is committed.
 */
#pragma once

#include "kernel/netlink/view.h"
#include "kernel/skips.h"
#include "keys.h"
#include "model/draft.h"
#include "model/store.h"
#include "runtime/linux/taps.h"

enum skip_list {
	SKIPS_OF_ROUTES,
	SKIPS_OF_INTERFACES,
	SKIPS_OF_SETTINGS,
	SKIP_LISTS
};

/* What a dump has shown of its current prefix. It lists a prefix's routes together, by metric. */
struct dump_position {
	struct route_key key;
	bool has_usable;   /* a route of this prefix that the kernel can use */
	int8_t preference; /* of the route that is mirrored for this key; -1 if none is */
};

struct batch {
	const struct model *model;
	enum commit_result (*commit)(void *context, struct transaction *transaction);
	void *context;

	/* These fields last from one transaction to the next. */
	struct taps taps;
	struct view view;
	struct skips skips[SKIP_LISTS];
	GHashTable *sids;    /* for each address, the keys of the kernel's SIDs there */
	GHashTable *vrfless; /* the indexes of links that could not be put in their VRF */
	struct route_keys keys;
	int64_t next_expiry; /* when the next route expires, by g_get_monotonic_time() */
	struct ip_addr tunnel_source;
	bool has_tunnel_source;
	bool has_source;   /* a source address was found, by any means */
	bool has_refusals; /* something was refused, which another owner's change may allow */
	bool needs_sync;
	char *failure; /* why the last transaction was refused whole, or NULL */

	struct transaction transaction;
	struct buffer draft;
	GString *problem;   /* why the current route is left out */
	GHashTable *labels; /* the names of the items that are not routes, by line */
	uint32_t lines;
	struct dump_position dumped;
	bool is_due; /* the transaction must be committed before anything is added */
};

/* Initializes a batch that is zeroed, except for its first three fields. */
void batch_init(struct batch *batch);
void batch_clear(struct batch *batch);

/* Starts a transaction. With MODE_SYNC, it must then be given all that the kernel has. */
void batch_begin(struct batch *batch, enum mode mode);
/*
 * Commits the transaction and starts the next. Returns false, with `failure` set, if none of it was
 * taken.
 */
bool batch_commit(struct batch *batch);

/*
 * Returns a new line number. Each item gets one as its place, so that an error identifies its item.
 */
struct place batch_place(struct batch *batch);
/* Starts a spec that has no more than `more` bytes besides its struct and its names. */
void *batch_draft(struct batch *batch, size_t size, size_t more);
/*
 * Adds the draft, and takes over `label`, its name in messages. With NULL, the object with that key
 * is removed.
 */
void batch_submit(struct batch *batch, enum kind kind, char *label);
/* Sets a field to a VRF's name, and adds that VRF to the transaction. */
void batch_name_vrf(struct batch *batch, struct spec_text *field, const char *name);

/* The name of the VRF that a table or a link belongs to, or NULL. */
const char *batch_vrf_of_table(const struct batch *batch, uint32_t table);
const char *batch_vrf_of_link(const struct batch *batch, const struct view_link *link);
