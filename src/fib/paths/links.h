/*
 * The control thread's side of links and neighbors: their state, and their nodes in the path graph.
 */
#pragma once

#include "graph.h"

#define ANNOUNCEMENTS 3 /* RFC 4861 10 */

/* A link's progress in announcing its addresses. The FIB's list has those that are due first. */
struct announcing {
	TAILQ_ENTRY(link) turn;
	uint64_t due;
	uint32_t next_address;
	uint8_t rounds; /* still to be sent; at 0 the link is not in the list */
};

struct link {
	struct fib_link shared;
	struct path_node node;
	LIST_ENTRY(link) peers;
	struct announcing announcing;
	const void *segment; /* the FIB object of the Ethernet segment that has set its role; may be
				NULL */
	unsigned users;
};

struct neighbor {
	struct path_node node;
	struct fib_adjacency *adjacency;
	TAILQ_ENTRY(neighbor) turn;
	TAILQ_ENTRY(neighbor) unconfirmed_link;
	unsigned pins;        /* routes, SIDs and a static entry that name it */
	const void *given_by; /* its static entry, if any */
	bool is_unconfirmed;
	/* The rest is for control/neighbors.c, which resolves it. */
	uint8_t probes; /* unanswered so far */
	uint64_t due;
	uint64_t confirmed;
};

static inline struct neighbor *neighbor_of(const struct fib_adjacency *adjacency)
{
	return (struct neighbor *)adjacency->node;
}

/* Makes a link with one reference. Returns NULL if there is no memory. */
struct fib_link *link_new(struct fib *fib, const struct fib_interface *interface);
void link_release(struct fib *fib, struct fib_link *link);
/* Moves a link to a port's new struct fib_interface, which has the same device, VLAN and MAC. */
void link_switch(struct fib *fib, struct fib_link *link, const struct fib_interface *interface);
void link_stop_announcing(struct fib *fib, struct link *link);
/* Whether this link is the one that receives the frames of its device and VLAN. */
bool link_is_in_force(const struct fib *fib, const struct fib_link *link);
/* Sets the link state of a device and its VLANs. paths_propagate() then moves the traffic. */
void links_set(struct fib *fib, unsigned device, bool up);
void links_announce(struct fib *fib, unsigned device);

/* Find or add a neighbor, or return NULL if there is no memory. A pinned one is never removed. */
struct neighbor *neighbor_add(struct fib *fib, struct fib_link *link,
			      const struct ip_addr *address);
struct neighbor *neighbor_pin(struct fib *fib, struct fib_link *link,
			      const struct ip_addr *address);
/*
 * Drops a pin. After the last, the neighbor is removed unless it is itself a destination of
 * packets.
 */
void neighbor_unpin(struct fib *fib, struct neighbor *neighbor);
/* Removes a neighbor that has no pins. */
void neighbor_remove(struct fib *fib, struct neighbor *neighbor);

/* Sets a neighbor's state, and its MAC unless `mac` is NULL. */
void neighbor_set(struct fib *fib, struct neighbor *neighbor, enum fib_neighbor_state state,
		  const struct mac_addr *mac);
/* Makes a neighbor unresolved again. */
void neighbor_reset(struct fib *fib, struct neighbor *neighbor);
void neighbor_set_unconfirmed(struct fib *fib, struct neighbor *neighbor, bool is_unconfirmed);
