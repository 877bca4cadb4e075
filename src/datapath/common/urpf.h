/* Reverse-path checks (RFC 3704). */
#pragma once

#include "fib/tables.h"

/* `route` is what the port's VRF has for the source of the packet at `ip`. */
bool urpf_passes(const struct fib_interface *port, enum ip_family family, const uint8_t *ip,
		 fib_entry route);
