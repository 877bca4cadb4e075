/*
 * Compiles the prefixes that a commit has changed from the RIB into the lookup tables, and tells
 * which RIB entry is in force.
 */
#pragma once

#include "model/change.h"
#include "writer.h"

/* Routes are published in these phases, so that no packet meets a gap. */
enum route_phase {
	PHASE_READY, /* those whose paths work already */
	PHASE_SIDS,
	PHASE_REST,
	PHASE_REMOVALS,
};

/* Compiles the FIB entries and reserves their places. Returns false if there is no memory. */
bool routes_prepare(struct fib *fib, struct commit *commit);
void routes_abandon(struct fib *fib, const struct commit *commit);
/* Publishes the routes of one phase. Returns how many, and sets `left` to how many still wait. */
size_t routes_publish(struct fib *fib, const struct commit *commit, enum route_phase phase,
		      size_t *left);
/* Releases the old FIB entries. Call it after paths_propagate() has finished. */
void routes_release(struct fib *fib, const struct commit *commit);

/* Whether a route is the one in force, or next in line, among those of its distance. */
bool routes_wins_tie(const struct rib_entry *route);
/* The RIB entry that packets to a prefix follow; NULL if there is none, or all are unresolved. */
const struct rib_entry *routes_in_force(const struct model *model, const struct rib_prefix *prefix);
/* The entry in force for the longest prefix that covers all of `prefix`, or NULL. */
const struct rib_entry *routes_cover(const struct model *model, const struct object *vrf,
				     const struct ip_prefix *prefix);
/* The entry that packets to an address follow, or NULL if there is no route. */
const struct rib_entry *routes_match(const struct model *model, const struct object *vrf,
				     const struct ip_addr *address);
/* Whether the workers' table leads an address to that RIB entry, which may be NULL. */
bool routes_table_agrees(const struct object *vrf, const struct ip_addr *address,
			 const struct rib_entry *rib_entry);
