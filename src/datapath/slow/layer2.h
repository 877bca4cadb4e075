/*
 * Pseudowires and bridges on the slow path, with learning and flooding (RFC 8986 4.9-4.12 and 5.3).
 */
#pragma once

#include "packet.h"

/* Takes a frame that came in by a port that does not route. */
fib_entry layer2_from_port(struct packet *pkt, const struct fib_interface *port);
/* Takes a frame that `sid` has decapsulated. `arg_fe2` is the argument of End.DT2M, or 0. */
fib_entry layer2_from_core(struct packet *pkt, const struct fib_sid *sid, uint16_t arg_fe2);
