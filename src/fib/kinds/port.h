#pragma once

#include "object.h"

/* Its entry is its link. */

const struct fib_interface *fib_port(const struct object *port);

/* Gives each VRF the first address of its first port to send from, after any of them has changed.
 */
void ports_choose_sources(struct fib *fib, const struct model *model);
