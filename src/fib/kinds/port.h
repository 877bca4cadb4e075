/* Compiles a port into a struct fib_interface. Its FIB entry is its struct fib_link. */
#pragma once

#include "object.h"

const struct fib_interface *fib_port(const struct object *port);

/*
 * Chooses each VRF's source addresses: the first address of its first port. Call it after ports
 * change.
 */
void ports_choose_sources(struct fib *fib, const struct model *model);
