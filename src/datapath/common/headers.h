/* Headers as they are on the wire. Fields of 16 bits and more are big-endian. */
#pragma once

#include <netinet/in.h>

#include "base/address.h"

#define WIRE __attribute__((packed, may_alias))

#define ETHER_IP4 0x0800
#define ETHER_ARP 0x0806
#define ETHER_VLAN 0x8100
#define ETHER_IP6 0x86dd
#define ETHER_MPLS 0x8847
#define ETHER_PPPOE 0x8864
#define ETHER_SERVICE_VLAN 0x88a8
#define ETHER_OLD_SERVICE_VLAN 0x9100
#define ETHER_SHORTEST 60
#define VLAN_TAG_SIZE 4
#define VLAN_ID_MASK 0x0fff
#define FREE_TAGS 2 /* VLAN tags that do not count against the MTU */
#define MPLS_BOTTOM 0x100U

#define PROTOCOL_ETHERNET 143
#define ROUTING_TYPE_SRH 4

#define IP4_DONT_FRAGMENT 0x4000
#define IP4_MORE_FRAGMENTS 0x2000
#define IP4_OFFSET_MASK 0x1fff
#define IP4_MIN_MTU 68
#define IP6_OFFSET_MASK 0xfff8
#define IP6_MORE_FRAGMENTS 1
#define IP6_LABEL_MASK 0xfffffU
#define IP6_MIN_MTU 1280

/* RFC 3168 5 */
enum ecn {
	ECN_NOT_CAPABLE,
	ECN_CAPABLE_1,
	ECN_CAPABLE_0,
	ECN_CONGESTED,
	ECN_MASK = 3
};

struct WIRE ether_hdr {
	struct mac_addr dst;
	struct mac_addr src;
	uint16_t type;
};

struct WIRE vlan_ether_hdr {
	struct ether_hdr ether;
	uint16_t tag;
	uint16_t type;
};

struct WIRE ip6_header {
	uint32_t flow; /* version, traffic class and flow label */
	uint16_t payload_len;
	uint8_t next_header;
	uint8_t hop_limit;
	uint8_t src[16];
	uint8_t dst[16];
};

struct WIRE fragment_header {
	uint8_t next_header;
	uint8_t reserved;
	uint16_t offset; /* in bytes, with IP6_MORE_FRAGMENTS */
	uint32_t id;
};

struct WIRE ip4_header {
	uint8_t version_ihl;
	uint8_t tos;
	uint16_t total_len;
	uint16_t id;
	uint16_t fragment;
	uint8_t ttl;
	uint8_t protocol;
	uint16_t checksum;
	uint8_t src[4];
	uint8_t dst[4];
};

struct WIRE udp_header {
	uint16_t source;
	uint16_t destination;
	uint16_t len;
	uint16_t checksum;
};

struct WIRE icmp_header {
	uint8_t type;
	uint8_t code;
	uint16_t checksum;
	uint32_t word; /* an MTU, a pointer, flags, or an identifier and a sequence number */
};

enum {
	ICMP4_ECHO_REPLY = 0,
	ICMP4_UNREACHABLE = 3,
	ICMP4_ECHO = 8,
	ICMP4_TIME_EXCEEDED = 11,
	ICMP4_PARAMETER_PROBLEM = 12,

	ICMP6_UNREACHABLE = 1,
	ICMP6_TOO_BIG = 2,
	ICMP6_TIME_EXPIRED = 3,
	ICMP6_PARAMETER_PROBLEM = 4,
	ICMP6_ECHO = 128,
	ICMP6_ECHO_ANSWER = 129,
	ICMP6_MLD_QUERY = 130,
	ICMP6_MLD1_REPORT = 131,
	ICMP6_SOLICITATION = 135,
	ICMP6_ADVERTISEMENT = 136,
	ICMP6_REDIRECT = 137,
	ICMP6_MLD2_REPORT = 143,
};

#define ETHER_SIZE ((unsigned)sizeof(struct ether_hdr))
#define IP6_SIZE ((unsigned)sizeof(struct ip6_header))
#define IP4_SIZE ((unsigned)sizeof(struct ip4_header))
#define FRAGMENT_SIZE ((unsigned)sizeof(struct fragment_header))
#define UDP_SIZE ((unsigned)sizeof(struct udp_header))
#define ICMP_SIZE ((unsigned)sizeof(struct icmp_header))

ALWAYS_INLINE uint16_t load16(const void *from)
{
	uint16_t value;

	memcpy(&value, from, sizeof(value));
	return value;
}

ALWAYS_INLINE uint32_t load32(const void *from)
{
	uint32_t value;

	memcpy(&value, from, sizeof(value));
	return value;
}

ALWAYS_INLINE uint64_t load64(const void *from)
{
	uint64_t value;

	memcpy(&value, from, sizeof(value));
	return value;
}

ALWAYS_INLINE bool ether_type_is_tag(uint16_t type)
{
	return type == htobe16(ETHER_VLAN) || type == htobe16(ETHER_SERVICE_VLAN) ||
	       type == htobe16(ETHER_OLD_SERVICE_VLAN);
}

/* The offset of what follows a frame's VLAN tags and its EtherType. It may be beyond `len`. */
ALWAYS_INLINE unsigned frame_payload_at(const uint8_t *frame, unsigned len)
{
	unsigned at = ETHER_SIZE;

	while (at <= len && ether_type_is_tag(load16(frame + at - 2)))
		at += VLAN_TAG_SIZE;
	return at;
}

/* Whether a frame fits an MTU. Up to `tags` VLAN tags do not count against it. */
ALWAYS_INLINE bool frame_fits(const uint8_t *frame, unsigned len, unsigned mtu, unsigned tags)
{
	unsigned header = ETHER_SIZE;

	for (; len > header + mtu; header += VLAN_TAG_SIZE)
		if (!tags-- || !ether_type_is_tag(load16(frame + header - 2)))
			return false;
	return true;
}

ALWAYS_INLINE unsigned ip4_header_size(const struct ip4_header *ip)
{
	return (ip->version_ihl & 0xfU) * 4;
}

ALWAYS_INLINE uint8_t ip6_traffic_class(const struct ip6_header *ip)
{
	return be32toh(ip->flow) >> 20;
}

ALWAYS_INLINE uint32_t ip6_flow_word(uint8_t traffic_class, uint32_t label)
{
	return htobe32(6U << 28 | (uint32_t)traffic_class << 20 | label);
}

ALWAYS_INLINE unsigned dscp_of(enum ip_family family, const uint8_t *ip)
{
	return (family == IP4 ? ((const struct ip4_header *)ip)->tos
			      : ip6_traffic_class((const void *)ip)) >>
	       2;
}

ALWAYS_INLINE void ip6_set_dscp(struct ip6_header *ip, unsigned dscp)
{
	ip->flow = ip6_flow_word(dscp << 2 | (ip6_traffic_class(ip) & ECN_MASK),
				 be32toh(ip->flow) & IP6_LABEL_MASK);
}

/*
 * The size in bytes of an SRH, or of another extension header whose length is in units of 8 bytes.
 */
ALWAYS_INLINE unsigned extension_size(const void *header)
{
	return (((const uint8_t *)header)[1] + 1U) * 8;
}

/* The destination address in an IPv4 or IPv6 header. */
static inline struct ip_addr ip_destination_of(const uint8_t *ip)
{
	return *ip >> 4 == 4 ? ip_from(IP4, ((const struct ip4_header *)ip)->dst)
			     : ip_from(IP6, ((const struct ip6_header *)ip)->dst);
}
