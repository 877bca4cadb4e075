/*
 * Sends and receives ND (RFC 4861) and ARP (RFC 826). Workers answer solicitations themselves and
 * keep no state for that, so a flood cannot fill a table. control/neighbors.c keeps the neighbors.
 */
#pragma once

#include "datapath/slow/packet.h"

fib_entry neighbor_input_nd(struct packet *pkt, unsigned at);
fib_entry neighbor_input_arp(struct packet *pkt);
void neighbor_solicit(struct datapath *dp, const struct datapath_request *request);
/*
 * Sends gratuitous ARP or unsolicited advertisements for ANNOUNCED_AT_ONCE addresses, from the
 * index `first` on.
 */
void neighbor_announce(struct datapath *dp, const struct fib_interface *interface, unsigned first);
