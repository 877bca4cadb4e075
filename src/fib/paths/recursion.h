/* A recursive next hop: a group of one path, which follows the best route to its address. */
#pragma once

#include "graph.h"

/* Equal ones are shared. No route shorter than `least_match` counts. 0 if there is no memory. */
fib_entry recursion_take(struct fib *fib, const struct fib_vrf *vrf, const struct ip_addr *address,
			 unsigned least_match);
void recursion_release(struct fib *fib, fib_entry entry);

/* Why it is unresolved, as words that follow its address; NULL if it is not. */
const char *recursion_down_reason(fib_entry entry);
struct lookup recursion_lookup(fib_entry entry);
