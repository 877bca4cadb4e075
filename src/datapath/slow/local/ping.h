/* Echo requests from this node, and what comes back. */
#pragma once

#include "datapath/slow/packet.h"

void ping_send(struct datapath *dp, const struct datapath_request *request);
/* Passes on an echo reply, or an error about an echo request. Returns whether it was of use. */
bool ping_receive(const struct packet *pkt, const struct icmp_header *icmp, unsigned len);
