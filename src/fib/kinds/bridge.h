/* Compiles a bridge, and keeps its table of learned MACs. Its FIB entry is a struct fib_bridge. */
#pragma once

#include "object.h"

/* Learns or refreshes a MAC on a port. Returns false if the table is full. */
bool bridge_learn(struct fib *fib, const struct fib_interface *interface,
		  const struct mac_addr *mac, uint64_t now);
/* Forgets a MAC that was seen at a remote PE at `now`, unless it has been seen here since. */
void bridge_unlearn(struct fib *fib, const struct fib_interface *interface,
		    const struct mac_addr *mac, uint64_t now);
/* Forgets the MACs of one of a bridge's ports. */
void bridge_flush(struct fib *fib, const struct fib_link *link);
/* Forgets up to `most` MACs that have not been seen for too long. */
void bridges_expire(struct fib *fib, uint64_t now, unsigned most);
