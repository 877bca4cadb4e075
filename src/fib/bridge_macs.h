/*
 * What goes into a bridge's MAC table, and when it leaves. A learned MAC overrides a given one that
 * is not static, and each change of a learned MAC is an event. Times are in nanoseconds.
 */
#pragma once

#include "writer.h"

/* The writer's side of a bridge. */
struct bridge {
	struct fib_bridge shared;
	unsigned users;
	uint32_t learned;
	TAILQ_ENTRY(bridge) turn; /* in the FIB's list while it has learned MACs */
	/* Ageing scans the table whenever the MAC that was seen least recently may have expired. */
	uint64_t oldest;         /* in milliseconds; no learned MAC was last seen before this */
	uint64_t oldest_scanned; /* the same, of the slots before `next_slot` */
	size_t next_slot;
	mac_buckets scanned; /* the buckets that `next_slot` counts in */
};

/* Learns a MAC on a port. Returns false if the table is full. */
bool bridge_learn(struct fib *fib, const struct fib_interface *interface,
		  const struct mac_addr *mac, uint64_t now);
/* Forgets a MAC that was seen at a remote PE at `now`, unless it has been seen here since. */
void bridge_unlearn(struct fib *fib, const struct fib_interface *interface,
		    const struct mac_addr *mac, uint64_t now);
/*
 * Forgets the MACs that a port has learned, if it is in a bridge. `cause` goes into their events.
 */
void bridge_flush(struct fib *fib, const struct fib_interface *interface, const char *cause);
/* Forgets the MACs that have not been seen for too long. It scans up to `most` slots. */
void bridges_expire(struct fib *fib, uint64_t now, size_t most);

/*
 * Puts a given MAC in force, with a reservation in the table. If it `is_new` to the configuration,
 * and was learned somewhere else, the station has moved, and the learned entry is forgotten.
 */
void bridge_give_mac(struct fib *fib, struct bridge *bridge, const struct fib_given_mac *given,
		     bool is_new);
/* Takes a given MAC out of the table, unless another has replaced it. */
void bridge_withdraw_mac(struct fib *fib, struct bridge *bridge, const struct fib_given_mac *given);

struct listed_mac {
	struct mac_addr mac;
	lpm_slot path; /* with its MAC_FLAGS */
	lpm_slot backup;
	uint64_t seen; /* 0 unless it is learned */
};

/* Returns a bridge's MACs in no order, as an array of struct listed_mac. It does not pause. */
GArray *bridge_list_macs(const struct bridge *bridge);
