/* Builds the IP headers of packets that this node originates. */
#pragma once

#include "datapath/slow/packet.h"

/* Puts an IPv4 or IPv6 header, by the packet's `payload`, in front of an upper-layer message. */
void origin_wrap(struct packet *pkt, uint8_t protocol, const struct ip_addr *source,
		 const struct ip_addr *destination, uint8_t hop_limit);
/*
 * Sends a wrapped IPv6 packet over a segment list. Its checksum must be that of the ultimate
 * destination (RFC 9800 9.3).
 */
void origin_add_segments(struct packet *pkt, const struct csid_list *segments);
/*
 * Gives a wrapped reply the DSCP of the request, so that both take the same queues
 * (RFC 1812 4.3.2.5). With CS6 or CS7, as in a probe, the reply is control traffic.
 */
void origin_copy_dscp(struct packet *reply, const struct packet *request);
