/* Keeps the objects of the owner `kernel` equal to this network namespace's routing. */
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
	uint64_t messages;
	uint64_t overruns;
	uint64_t syncs;
};

/* With no sockets yet. `commit` leaves its faults in the transaction. */
struct mirror *mirror_new(const struct model *model,
			  enum commit_result (*commit)(void *context,
						       struct transaction *transaction),
			  void *context);
void mirror_free(struct mirror *mirror);
/* Makes the taps and the sockets, or sets `error`. */
bool mirror_open(struct mirror *mirror, char **error);

/* Takes some of the news that waits. Afterwards `batch.needs_sync` may be set. */
void mirror_read(struct mirror *mirror);
/* Sets the model's ports on the kernel's side, reads all that it has, and sweeps the rest away. */
void mirror_sync(struct mirror *mirror);

/* Whether news waits, or a sync. */
bool mirror_is_behind(const struct mirror *mirror);
size_t mirror_skipped(const struct mirror *mirror);

/* What those two are made of: one message, and the commit of all so far. */
void mirror_take(struct mirror *mirror, const struct nlmsghdr *message);
void mirror_flush(struct mirror *mirror);
