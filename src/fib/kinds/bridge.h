#pragma once

#include "object.h"

/* Its entry is its struct fib_bridge. */

/* Returns false if the table is full. */
bool bridge_learn(struct fib *fib, const struct fib_interface *interface,
		  const struct mac_addr *mac, uint64_t now);
/* For a MAC that was elsewhere at `now`. */
void bridge_unlearn(struct fib *fib, const struct fib_interface *interface,
		    const struct mac_addr *mac, uint64_t now);
/* Forgets the MACs of one of a bridge's ports. */
void bridge_flush(struct fib *fib, const struct fib_link *link);
/* Forgets up to `most` MACs that have not been seen for too long. */
void bridges_expire(struct fib *fib, uint64_t now, unsigned most);
