/* Mirrors the kernel's routes. Each becomes a route of the model, with the kernel's metric. */
#pragma once

#include "batch.h"

/* Applies an RTM_NEWROUTE or RTM_DELROUTE, from a notification or a dump. */
void mirror_route(struct batch *batch, const struct nlmsghdr *message);
