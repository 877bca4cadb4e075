/* A recursive next hop is a group with one path, which follows the best route to its address. */
#pragma once

#include "graph.h"

/*
 * Finds or makes one, or returns 0 if there is no memory. It ignores routes shorter than
 * `least_match`.
 */
fib_entry recursion_take(struct fib *fib, const struct fib_vrf *vrf, const struct ip_addr *address,
			 unsigned least_match);
void recursion_release(struct fib *fib, fib_entry entry);

/* Says why it is unresolved, in words that follow its address. NULL if it is resolved. */
const char *recursion_down_reason(fib_entry entry);
struct lookup recursion_lookup(fib_entry entry);
