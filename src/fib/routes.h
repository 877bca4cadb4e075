/* The lookup tables, brought in step with the prefixes that a commit has changed. */
#pragma once

#include "model/change.h"
#include "writer.h"

/* In the order that leaves no hole. */
enum route_phase {
	PHASE_READY, /* those whose paths work already */
	PHASE_SIDS,
	PHASE_REST,
	PHASE_REMOVALS,
};

/* Works out the entries and gives them their places. Returns false if there is no memory. */
bool routes_prepare(struct fib *fib, struct commit *commit);
void routes_abandon(struct fib *fib, const struct commit *commit);
/* Returns how many it stored, and sets `left` to how many still wait. */
size_t routes_publish(struct fib *fib, const struct commit *commit, enum route_phase phase,
		      size_t *left);
/* Lets go of the old entries, once the paths have settled. */
void routes_release(struct fib *fib, const struct commit *commit);

/* Whether a route is the one in force, or next in line, among those of its distance. */
bool routes_wins_tie(const struct rib_entry *route);
/* The offer that packets follow; NULL if there is none, or all are unresolved. */
const struct rib_entry *routes_in_force(const struct model *model, const struct rib_prefix *prefix);
/* The offer in force for the longest prefix that covers all of `prefix`; NULL if there is none. */
const struct rib_entry *routes_cover(const struct model *model, const struct object *vrf,
				     const struct ip_prefix *prefix);
/* The offer that packets to an address follow; NULL if there is no route. */
const struct rib_entry *routes_match(const struct model *model, const struct object *vrf,
				     const struct ip_addr *address);
/* Whether the workers' table leads an address to that offer, which may be NULL. */
bool routes_table_agrees(const struct object *vrf, const struct ip_addr *address,
			 const struct rib_entry *rib_entry);
