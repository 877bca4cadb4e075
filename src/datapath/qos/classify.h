/* Finds the shaper and the class of a finished frame, and marks congestion in its IP header. */
#pragma once

#include "datapath/common/checksum.h"
#include "fib/shaper.h"

/* Returns the IP header of a frame, or NULL if it has none. */
ALWAYS_INLINE uint8_t *frame_ip_header(uint8_t *frame, unsigned len, enum ip_family *family)
{
	unsigned at = frame_payload_at(frame, len);
	uint16_t type = at + IP4_SIZE <= len ? load16(frame + at - 2) : 0;

	*family = type == htobe16(ETHER_IP4) ? IP4 : IP6;
	return type == htobe16(ETHER_IP4) || type == htobe16(ETHER_IP6) ? frame + at : NULL;
}

/* The DSCP of a frame's outermost IP header, or NOT_IP. */
ALWAYS_INLINE unsigned frame_dscp(uint8_t *frame, unsigned len)
{
	enum ip_family family;
	const uint8_t *ip = frame_ip_header(frame, len, &family);

	return ip ? dscp_of(family, ip) : NOT_IP;
}

/* The shaper of a frame's VLAN, or else of its device. NULL if neither has one. */
ALWAYS_INLINE const struct fib_shaper *frame_shaper(const struct fib_tables *fib, unsigned device,
						    const uint8_t *frame)
{
	const struct vlan_ether_hdr *header = (const void *)frame;
	unsigned vlan =
		header->ether.type == htobe16(ETHER_VLAN) ? be16toh(header->tag) & VLAN_ID_MASK : 0;

	return fib_shaper_at(fib, device, vlan) ?: fib_shaper_at(fib, device, 0);
}

/* Sets Congestion Experienced (RFC 3168 5). Returns false if the frame is not ECN-capable. */
static inline bool frame_mark_congestion(uint8_t *frame, unsigned len)
{
	enum ip_family family;
	uint8_t *ip = frame_ip_header(frame, len, &family);
	unsigned shift = family == IP4 ? 0 : 4;

	if (!ip || (ip[1] >> shift & ECN_MASK) == ECN_NOT_CAPABLE)
		return false;
	if (family == IP4)
		ip4_set_tos((struct ip4_header *)ip, ip[1] | ECN_CONGESTED);
	else
		ip[1] |= ECN_CONGESTED << shift;
	return true;
}
