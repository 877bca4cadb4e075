/* The kernel's routes. Each is a route of the model, which orders those of one prefix by metric. */
#pragma once

#include "batch.h"

/* For RTM_NEWROUTE and RTM_DELROUTE, be it news or part of a dump. */
void mirror_route(struct batch *batch, const struct nlmsghdr *message);
