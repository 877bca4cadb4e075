/*
 * A compiled segment list: its ready-made header, and the route to its first segment, which it
 * tracks.
 */
#pragma once

#include "header.h"
#include "probe_sessions.h"
#include "status.h"

/*
 * Who uses a list. An ICMP error finds an inline list by the inner packet's route, and the others
 * through `list_ends`.
 */
enum list_user {
	LIST_OF_ROUTES,
	LIST_OF_POLICY,
	LIST_OF_SID
};

struct list_plan {
	const char *policy; /* the policy's name, which must outlive the list */
	struct header_plan header;
	uint32_t counter;
	uint32_t hmac_key;
	const struct compressed_list *list;
	enum list_user user;
	bool is_validated; /* its policy has candidates or probes, and can go down */
};

/* Returns the FIB entry of a new list, or 0 if there is no memory. */
fib_entry list_new(struct fib *fib, const struct list_plan *plan);
void list_free(struct fib *fib, fib_entry list);

/* A list's probe session, or NULL. */
struct probe_session *list_probe_session(fib_entry list);
/* Copies the header to `copy`, and keeps the route in it up to date. NULL stops that. */
void list_mirror(fib_entry list, struct fib_encap *copy);
/* The entry that the header leads to, after any of this node's own SIDs at its start. */
fib_entry list_exit(fib_entry list);
/* The last lookup on the way to list_exit(). */
struct lookup list_lookup(fib_entry list);

/* From now on `status`, which may be NULL, is queued whenever the list's health changes. */
void list_set_status(fib_entry list, struct status_reporter *status);
/* Says why the list is up, pending or down. */
const char *list_cause(fib_entry list);
