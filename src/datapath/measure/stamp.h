/* The packets of STAMP without authentication (RFC 8762 4.2.1 and 4.3.1, RFC 8972 3). */
#pragma once

#include "datapath/packet.h"

#define STAMP_PORT 862
#define STAMP_HOP_LIMIT 255
#define STAMP_ESTIMATE 0x0001 /* of the error: a clock that nothing sets, in NTP's format */
#define STAMP_PTP 0x4000
#define NTP_EPOCH 2208988800ULL /* seconds before 1970 */

/* The same for both, as far as it goes. A sender leaves the rest zero. */
struct WIRE stamp_message {
	struct WIRE stamp_head {
		uint32_t sequence;
		uint64_t time;
		uint16_t estimate;
	} head;
	uint16_t session;
	uint64_t received;
	struct stamp_head sender;
	uint8_t unused[2];
	uint8_t sender_hop_limit;
	uint8_t end[3];
};

ALWAYS_INLINE uint64_t stamp_time(uint64_t nanoseconds)
{
	return htobe64((nanoseconds / NS_PER_SECOND + NTP_EPOCH) << 32 |
		       ((nanoseconds % NS_PER_SECOND) << 32) / NS_PER_SECOND);
}

/* Over the UDP header and what follows; 0 if that is right. */
ALWAYS_INLINE uint16_t udp_checksum(const struct ip_addr *source, const struct ip_addr *destination,
				    const struct udp_header *udp)
{
	/* The zeros after an IPv4 address add nothing. */
	return checksum_upper6(source->bytes, destination->bytes, IPPROTO_UDP, udp,
			       be16toh(udp->len));
}
