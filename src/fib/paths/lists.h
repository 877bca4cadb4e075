/* The ready-made header of a segment list, which follows the route to its first segment. */
#pragma once

#include "header.h"
#include "probe_sessions.h"
#include "status.h"

/* An ICMP error finds the first kind by the route of the packet inside, and the others by
 * `list_ends`. */
enum list_user {
	LIST_OF_ROUTES,
	LIST_OF_POLICY,
	LIST_OF_SID
};

struct list_plan {
	const char *policy; /* its name, which must outlive the list */
	struct header_plan header;
	uint32_t counter;
	uint32_t hmac_key;
	const struct compressed_list *list;
	enum list_user user;
	bool is_validated; /* its policy has candidates or probes, and can go down */
};

/* Returns 0 if there is no memory. */
fib_entry list_new(struct fib *fib, const struct list_plan *plan);
void list_free(struct fib *fib, fib_entry list);

/* NULL if it has no probes. */
struct probe_session *list_probe_session(fib_entry list);
/* Copies the header to `copy`, and keeps its route up to date too. NULL ends that. */
void list_mirror(fib_entry list, struct fib_encap *copy);
/* Where the header leads once this node's own SIDs are done with it. */
fib_entry list_exit(fib_entry list);
/* The last lookup on the way there. */
struct lookup list_lookup(fib_entry list);

/* From now on `status`, which may be NULL, is queued whenever the list's health changes. */
void list_set_status(fib_entry list, struct status_reporter *status);
/* Why it has the health that it has. */
const char *list_cause(fib_entry list);
