/* ND (RFC 4861) and ARP (RFC 826) on the wire. Workers answer by themselves and keep no state for
 * it, so a flood of solicitations has nothing to fill. */
#pragma once

#include "datapath/slow/packet.h"

fib_entry neighbor_input_nd(struct packet *pkt, unsigned at);
fib_entry neighbor_input_arp(struct packet *pkt);
void neighbor_solicit(struct datapath *dp, const struct datapath_request *request);
/* Tells the link where ANNOUNCED_AT_ONCE addresses are, from fib_address_at() `first` on. */
void neighbor_announce(struct datapath *dp, const struct fib_interface *interface, unsigned first);
