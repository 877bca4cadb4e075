/*
 * Punts packets to the kernel's taps, and injects the frames that the kernel sends on them. Punted
 * packets are sorted into classes with their own rate limits, so that a flood cannot starve the
 * routing protocols.
 */
#pragma once

#include "datapath/slow/packet.h"

ALWAYS_INLINE bool can_punt(const struct packet *pkt)
{
	return pkt->dp->options.punt;
}

/*
 * Punts an IP packet. If the node has no taps, the packet is dropped for `reason`, or consumed if
 * that is DROP_NONE.
 */
fib_entry punt_ip(struct packet *pkt, enum drop_reason reason);
/* Does the same as punt_ip() for the payload of an Ethernet frame that is not IP. */
fib_entry punt_payload(struct packet *pkt, uint16_t ether_type, enum drop_reason reason);

/* Takes over a frame from the kernel, and sends it on `device` unchanged. */
void inject_frame(struct datapath *dp, unsigned device, struct rte_mbuf *mbuf);
