/* The packets of STAMP without authentication (RFC 8762 4.2.1 and 4.3.1, RFC 8972 3). */
#pragma once

#include "datapath/common/instance.h"
#include "datapath/slow/packet.h"

#define STAMP_HOP_LIMIT 255
#define STAMP_SYNCHRONIZED 0x8000
#define STAMP_PTP 0x4000
#define NTP_EPOCH 2208988800ULL /* seconds before 1970 */

/* The message of a sender and of a reflector. A sender leaves the reflector's fields zero. */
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

/*
 * Encodes the clock's error, rounded up, as a multiplier of 8 bits times 2^(scale - 32) seconds
 * (RFC 4656 4.1.2).
 */
static inline uint16_t stamp_estimate(struct wall_time time)
{
	uint64_t multiplier =
		MAX((((uint64_t)time.error_us << 32) + G_USEC_PER_SEC - 1) / G_USEC_PER_SEC, 1);
	unsigned scale = 0;

	for (; multiplier > UINT8_MAX; scale++)
		multiplier = (multiplier + 1) / 2;
	return time.is_synchronized * STAMP_SYNCHRONIZED | scale << 8 | multiplier;
}

/* A message's head with the present time in NTP's format. `sequence` is in network byte order. */
static inline struct stamp_head stamp_head_now(const struct datapath *dp, uint32_t sequence)
{
	struct wall_time time =
		dp->options.wall_clock ? dp->options.wall_clock() : (struct wall_time){dp->now};

	return (struct stamp_head){
		sequence,
		htobe64((time.nanoseconds / NS_PER_SECOND + NTP_EPOCH) << 32 |
			((time.nanoseconds % NS_PER_SECOND) << 32) / NS_PER_SECOND),
		htobe16(stamp_estimate(time))};
}

/* The checksum of a UDP header and its payload. It is 0 if the header has the right one. */
ALWAYS_INLINE uint16_t udp_checksum(const struct ip_addr *source, const struct ip_addr *destination,
				    const struct udp_header *udp)
{
	/* An IPv4 address is padded with zeros, so the IPv6 pseudo-header gives the same sum. */
	return checksum_upper6(source->bytes, destination->bytes, IPPROTO_UDP, udp,
			       be16toh(udp->len));
}
