/* Pseudowires and bridges (RFC 8986 4.9-4.12, 5.3). */
#pragma once

#include "packet.h"

fib_entry layer2_from_port(struct packet *pkt, const struct fib_interface *port);
fib_entry layer2_from_core(struct packet *pkt, const struct fib_sid *sid, uint16_t arg_fe2);
