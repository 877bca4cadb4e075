/* Frames that wait for ND or ARP (RFC 4861 7.2.2). Each worker keeps its own, oldest first. */
#pragma once

#include "datapath/slow/packet.h"

fib_entry hold_for_neighbor(struct packet *pkt, const struct fib_interface *interface,
			    const struct ip_addr *neighbor, bool is_known);
/* Sends or drops those that it can. Returns whether some still wait. */
bool hold_poll(struct datapath *dp);
void hold_drain(struct datapath *dp);
