/* Sending a segment list's probes, and hearing them come back. */
#pragma once

#include "datapath/slow/packet.h"

void probe_send(struct datapath *dp, struct probe_order order);
/* Each is for a packet to this node, with that header at `at`. They return whether it was one. */
bool probe_hear_udp(const struct packet *pkt, unsigned at);
bool probe_hear_echo(const struct packet *pkt, unsigned at);
