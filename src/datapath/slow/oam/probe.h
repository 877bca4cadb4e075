/* Sending a segment list's probes, and hearing them come back. */
#pragma once

#include "datapath/slow/packet.h"

void probe_send(struct datapath *dp, struct probe_request order);
/* Each is for a packet to this node, with that header at `at`. They return whether it was one. */
bool probe_receive_udp(const struct packet *pkt, unsigned at);
bool probe_receive_echo(const struct packet *pkt, unsigned at);
