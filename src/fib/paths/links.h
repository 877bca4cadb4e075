/* Links and the neighbors on them. */
#pragma once

#include "graph.h"

#define ANNOUNCEMENTS 3 /* RFC 4861 10 */

/* How far a link has got with making its addresses known. Those that are due come first. */
struct announcing {
	TAILQ_ENTRY(link) turn;
	uint64_t due;
	uint32_t next_address;
	uint8_t rounds; /* that are left; with none it is not in the list */
};

struct link {
	struct fib_link shared;
	struct path_node node;
	LIST_ENTRY(link) peers;
	struct announcing announcing;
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
	/* For whoever resolves it. */
	uint8_t probes; /* unanswered so far */
	uint64_t due;
	uint64_t confirmed;
};

static inline struct neighbor *neighbor_of(const struct fib_adjacency *adjacency)
{
	return (struct neighbor *)adjacency->node;
}

/* With one user. NULL if there is no memory. */
struct fib_link *link_new(struct fib *fib, const struct fib_interface *interface);
void link_release(struct fib *fib, struct fib_link *link);
/* Gives it other settings. Its device, VLAN and MAC stay. */
void link_switch(struct fib *fib, struct fib_link *link, const struct fib_interface *interface);
void link_stop_announcing(struct fib *fib, struct link *link);
/* Whether frames on its device and VLAN are taken as its own. */
bool link_is_in_force(const struct fib *fib, const struct fib_link *link);
/* For a device and all its VLANs. paths_propagate() then moves the traffic. */
void links_set(struct fib *fib, unsigned device, bool up);
void links_announce(struct fib *fib, unsigned device);

/* These two find or add one, and return NULL if there is no memory. */
struct neighbor *neighbor_add(struct fib *fib, struct fib_link *link,
			      const struct ip_addr *address);
struct neighbor *neighbor_pin(struct fib *fib, struct fib_link *link,
			      const struct ip_addr *address);
/* With its last pin it goes, unless packets have been addressed to it. */
void neighbor_unpin(struct fib *fib, struct neighbor *neighbor);
/* For one that nothing pins. */
void neighbor_remove(struct fib *fib, struct neighbor *neighbor);

/* `mac` may be NULL to keep it. */
void neighbor_set(struct fib *fib, struct neighbor *neighbor, enum fib_neighbor_state state,
		  const struct mac_addr *mac);
/* As it was before anything was known of it. */
void neighbor_reset(struct fib *fib, struct neighbor *neighbor);
void neighbor_set_unconfirmed(struct fib *fib, struct neighbor *neighbor, bool is_unconfirmed);
