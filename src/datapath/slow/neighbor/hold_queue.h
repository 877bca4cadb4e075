/* Frames that wait for ND or ARP (RFC 4861 7.2.2). Each worker keeps its own, oldest first. */
#pragma once

#include "datapath/slow/packet.h"

/*
 * Queues a frame that lacks its destination MAC. Unless the neighbor `is_known`, it asks the
 * control thread to resolve it.
 */
fib_entry hold_for_neighbor(struct packet *pkt, const struct fib_interface *interface,
			    const struct ip_addr *neighbor, bool is_known);
/* Sends the frames whose neighbor has answered, and drops those that have timed out. */
void hold_poll(struct datapath *dp);
void hold_drain(struct datapath *dp);
