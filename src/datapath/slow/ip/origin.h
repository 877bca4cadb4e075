/* The headers of a packet that this node makes. */
#pragma once

#include "datapath/slow/packet.h"

void origin_wrap(struct packet *pkt, uint8_t protocol, const struct ip_addr *source,
		 const struct ip_addr *destination, uint8_t hop_limit);
/* RFC 9800 9.3: its checksum is already that of the ultimate destination. */
void origin_add_segments(struct packet *pkt, const struct csid_list *segments);
/* Gives a wrapped reply the DSCP of the request, so that both take the same queues (RFC
 * 1812 4.3.2.5). */
void origin_copy_dscp(struct packet *reply, const struct packet *request);
