/* A STAMP Session-Reflector that keeps no state (RFC 8762 4.3, RFC 9503). */
#pragma once

#include "datapath/slow/packet.h"

/* For a packet to this node, with a UDP header at `at`. The second ends it. */
bool reflector_takes(const struct packet *pkt, unsigned at);
fib_entry reflector_answer(struct packet *pkt, unsigned at);
