/* Inside src/fib: the parts of compiling. */
#pragma once

#include "fib.h"

#define ETHER_HEADER_SIZE 14
#define IP6_HEADER_SIZE 40

void fib_build_interfaces(struct fib *fib, const struct mac_addr *device_macs);
void fib_build_sids(struct fib *fib);
void fib_prepare_step(struct fib_sid *sid);
void fib_build_bridges(struct fib *fib);
void fib_build_routes(struct fib *fib);

/* Each makes its entry once. */
fib_entry fib_target_entry(struct fib *fib, const struct config_target *target);
fib_entry fib_policy_entry(struct fib *fib, uint32_t policy, bool reduced);
/* A policy as its own `headend` has it. */
fib_entry fib_headend_entry(struct fib *fib, uint32_t policy);

/* The one path itself, or a group. `stage` keeps nested choices independent of each other. */
fib_entry fib_paths_entry(struct fib *fib, const struct fib_path *paths, unsigned primary_count,
			  unsigned count, unsigned stage);

/* Looks up again the pushed destinations under a prefix of the default VRF. */
void fib_reroute_encaps(struct fib *fib, const struct ip_prefix *prefix);
int fib_compare_destinations(const void *a, const void *b);

/* Where a pushed header leads once this node's own SIDs are done with it. */
fib_entry fib_follow(const struct fib_encap *encap);
