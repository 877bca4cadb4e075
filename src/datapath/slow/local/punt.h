/* The way to the host's kernel and back, on a node that has one. */
#pragma once

#include "datapath/slow/packet.h"

ALWAYS_INLINE bool can_punt(const struct packet *pkt)
{
	return pkt->dp->options.punt;
}

/*
 * Each ends a packet that is for this node: the host gets it, or if there is none it is dropped for
 * `reason`, or with DROP_NONE consumed. The second is for what follows an Ethernet header.
 */
fib_entry punt_ip(struct packet *pkt, enum drop_reason reason);
fib_entry punt_payload(struct packet *pkt, uint16_t ether_type, enum drop_reason reason);

/* Sends a frame of the host's as it is. */
void inject_frame(struct datapath *dp, unsigned device, struct rte_mbuf *mbuf);
