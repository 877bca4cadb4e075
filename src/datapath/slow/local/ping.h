/* Sends the echo requests of `srv6fwd ping` and `traceroute`, and reports their answers. */
#pragma once

#include "datapath/slow/packet.h"

void ping_send(struct datapath *dp, const struct datapath_request *request);
/*
 * Reports an echo reply, or an error about an echo request, to the control thread. Returns whether
 * it was taken.
 */
bool ping_receive(const struct packet *pkt, const struct icmp_header *icmp, unsigned len);
