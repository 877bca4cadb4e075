/*
 * Routes point to a policy's handle, and not to its lists, so that changing the lists takes one
 * store however many routes there are. If the policy has a single list, the handle gets a copy of
 * its header a grace period later, which saves each packet a cache line.
 */
#pragma once

#include "graph.h"

/*
 * Makes a handle with one reference and room for `size` bytes of header. 0 if there is no memory.
 */
fib_entry policy_handle_new(struct fib *fib, size_t size);
fib_entry policy_handle_share(fib_entry handle);
/* Drops a reference. Accepts 0. */
void policy_handle_release(struct fib *fib, fib_entry handle);

/* Points a handle at a list or a group, which must last until the next call or the last release. */
void policy_handle_point(struct fib *fib, fib_entry handle, fib_entry lists);
/* Returns the lists behind a handle, or any other entry as it is. */
fib_entry policy_handle_follow(fib_entry entry);

/* Copies the headers into the handles that wait for one. Call it after a grace period. */
void policy_handles_copy_headers(struct fib *fib);
