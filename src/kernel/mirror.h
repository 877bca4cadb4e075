/*
 * The mirror keeps the objects of the owner `kernel` equal to this network namespace's routing. It
 * applies netlink notifications in batches. Where those are lost or ambiguous it syncs, which means
 * dumping all that the kernel has.
 */
#pragma once

#include "mirror/batch.h"
#include "netlink/netlink.h"

struct mirror {
	struct batch batch;
	struct netlink *notifications;
	struct netlink *requests;
	struct netlink *generic;
	GHashTable *given;
	uint16_t seg6_family; /* 0 if the kernel has none */
	bool has_interface_changes;
	bool has_overrun;
	bool is_reading; /* it has taken messages that it has not committed yet */
	uint64_t messages;
	uint64_t overruns;
	uint64_t syncs;
};

/* Makes a mirror with no sockets yet. `commit` leaves its errors in the transaction. */
struct mirror *mirror_new(const struct model *model,
			  enum commit_result (*commit)(void *context,
						       struct transaction *transaction),
			  void *context);
void mirror_free(struct mirror *mirror);
/* Makes the taps and the sockets, or sets `error`. */
bool mirror_open(struct mirror *mirror, char **error);

/* Applies some of the waiting notifications. Afterwards `batch.needs_sync` may be set. */
void mirror_read(struct mirror *mirror);
/*
 * Configures the model's ports in the kernel, dumps the kernel, and removes what it no longer has.
 */
void mirror_sync(struct mirror *mirror);

/* Visits the neighbors that the kernel has learned on the ports. */
typedef void mirror_neighbor_fn(void *context, const struct object *port,
				const struct neighbor_info *neighbor);
void mirror_neighbors(struct mirror *mirror, mirror_neighbor_fn *visit, void *context);

/* Whether notifications are waiting, or a sync is due or under way. */
bool mirror_is_behind(const struct mirror *mirror);
size_t mirror_skipped(const struct mirror *mirror);

/* The steps of reading and syncing, for tests: add one message, and commit all so far. */
void mirror_take(struct mirror *mirror, const struct nlmsghdr *message);
void mirror_flush(struct mirror *mirror);
