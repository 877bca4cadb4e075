/*
 * What routes lead to in place of a policy, so that new lists take one store however many routes
 * there are. A grace period later it gets a copy of a single list's header, which spares each
 * packet a cache line.
 */
#pragma once

#include "graph.h"

/* With one user, and room for a header of `size` bytes. Returns 0 if there is no memory. */
fib_entry policy_handle_new(struct fib *fib, size_t size);
fib_entry policy_handle_share(fib_entry handle);
/* Accepts 0. */
void policy_handle_release(struct fib *fib, fib_entry handle);

/* To one list, or a group of them. Those must last until the next call or the last release. */
void policy_handle_point(struct fib *fib, fib_entry handle, fib_entry lists);
/* The lists behind a stand-in. Any other entry is returned as it is. */
fib_entry policy_handle_follow(fib_entry entry);

/* After a grace period. */
void policy_handles_copy_headers(struct fib *fib);
