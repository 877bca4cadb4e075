/*
 * Unicast reverse-path forwarding (uRPF): checks a packet's source against the routes (RFC 3704).
 */
#pragma once

#include "fib/tables.h"

/*
 * Whether the packet at `ip` passes its port's check. `route` is the lookup of its source in the
 * port's VRF.
 */
bool urpf_passes(const struct fib_interface *port, enum ip_family family, const uint8_t *ip,
		 fib_entry route);
