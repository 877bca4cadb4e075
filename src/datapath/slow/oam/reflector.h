/* A STAMP Session-Reflector that keeps no state (RFC 8762 4.3, RFC 9503). */
#pragma once

#include "datapath/slow/packet.h"

/* Whether a packet for this node, with its UDP header at `at`, is for the reflector. */
bool reflector_takes(const struct packet *pkt, unsigned at);
/* Answers such a packet, and consumes or drops it. */
fib_entry reflector_answer(struct packet *pkt, unsigned at);
