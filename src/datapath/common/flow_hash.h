/* Flow hashes, for flow labels and for choosing among paths. */
#pragma once

#include "headers.h"

/* The PPPoE session header with PPP's protocol field (RFC 2516 4 and 6). */
#define PPPOE_SIZE 8
#define PPPOE_SESSION_AT 2
#define PPP_IP4 0x21
#define PPP_IP6 0x57

/* What a packet's bytes start with. The first two are the values of enum ip_family. */
enum payload {
	PAYLOAD_IP6 = IP6,
	PAYLOAD_IP4 = IP4,
	PAYLOAD_ETHERNET,
	PAYLOAD_MPLS
};

/*
 * Mixes two words into a hash. It is not a CRC, since with a linear hash the routers along a path
 * would all split the flows in the same way.
 */
ALWAYS_INLINE uint64_t flow_mix(uint64_t a, uint64_t b)
{
	u128 product = (u128)(a ^ 0x243f6a8885a308d3) * (b ^ 0x9e3779b97f4a7c15);

	return (uint64_t)(product >> 64) ^ (uint64_t)product;
}

ALWAYS_INLINE bool has_ports(uint8_t protocol)
{
	static const bool known[256] = {
		[IPPROTO_UDP] = true, [IPPROTO_TCP] = true, [IPPROTO_SCTP] = true};

	return known[protocol];
}

/*
 * Hashes addresses, protocol and ports. Fragments are hashed without ports, which only the first
 * has.
 */
ALWAYS_INLINE uint64_t flow_hash4_after(const struct ip4_header *ip, unsigned header_size,
					unsigned len)
{
	uint64_t ports = 0;

	if (LIKELY(has_ports(ip->protocol) && len >= header_size + 4 &&
		   !(ip->fragment & htobe16(IP4_MORE_FRAGMENTS | IP4_OFFSET_MASK))))
		ports = load32((const uint8_t *)ip + header_size);
	return flow_mix(load64((const uint8_t *)ip + offsetof(struct ip4_header, src)),
			ports + ip->protocol);
}

ALWAYS_INLINE uint64_t flow_hash4(const struct ip4_header *ip, unsigned len)
{
	return flow_hash4_after(ip, ip4_header_size(ip), len);
}

/*
 * Hashes both addresses and the flow label (RFC 8986 7), or the ports if there is no label
 * (RFC 6438 3).
 */
ALWAYS_INLINE uint64_t flow_hash6(const struct ip6_header *ip, unsigned len)
{
	uint64_t flow = ip->flow & htobe32(IP6_LABEL_MASK);

	if (!flow && has_ports(ip->next_header) && len >= IP6_SIZE + 4)
		flow = load32(ip + 1);
	return flow_mix(load64(ip->src), load64(ip->src + 8) + flow) +
	       flow_mix(load64(ip->dst + 8), load64(ip->dst));
}

/* Hashes an MPLS label stack. The payload is left out, since its type is not known (RFC 4928 2). */
static inline uint64_t flow_hash_labels(const uint8_t *stack, unsigned len)
{
	uint64_t hash = 0;

	for (unsigned at = 0; at + 4 <= len; at += 4) {
		hash = flow_mix(hash, be32toh(load32(stack + at)) >> 12);
		if (be32toh(load32(stack + at)) & MPLS_BOTTOM)
			break;
	}
	return hash;
}

/* Hashes an Ethernet frame: the MACs, the VLAN IDs, any PPPoE session, and the IP or MPLS flow. */
ALWAYS_INLINE uint64_t flow_hash_frame(const uint8_t *frame, unsigned len)
{
	unsigned at = ETHER_SIZE;
	uint64_t inner = 0;

	if (len < ETHER_SIZE)
		return 0;

	uint16_t type = load16(frame + at - 2);

	for (; ether_type_is_tag(type) && len >= at + VLAN_TAG_SIZE; at += VLAN_TAG_SIZE) {
		inner = inner << 12 | (be16toh(load16(frame + at)) & VLAN_ID_MASK);
		type = load16(frame + at + 2);
	}
	if (UNLIKELY(type == htobe16(ETHER_PPPOE)) && len >= at + PPPOE_SIZE) {
		uint16_t protocol = be16toh(load16(frame + at + PPPOE_SIZE - 2));

		inner = inner << 16 | load16(frame + at + PPPOE_SESSION_AT);
		at += PPPOE_SIZE;
		if (protocol == PPP_IP4 || protocol == PPP_IP6)
			type = htobe16(protocol == PPP_IP4 ? ETHER_IP4 : ETHER_IP6);
	}
	if (type == htobe16(ETHER_IP6) && len >= at + IP6_SIZE)
		inner += flow_hash6((const void *)(frame + at), len - at);
	else if (type == htobe16(ETHER_IP4) && len >= at + IP4_SIZE)
		inner += flow_hash4((const void *)(frame + at), len - at);
	else if (type == htobe16(ETHER_MPLS))
		inner += flow_hash_labels(frame + at, len - at);
	return flow_mix(load64(frame), load32(frame + 8) + inner);
}

ALWAYS_INLINE uint64_t flow_hash(enum payload payload, const void *data, unsigned len)
{
	if (payload == PAYLOAD_ETHERNET)
		return flow_hash_frame(data, len);
	return payload == PAYLOAD_IP4 ? flow_hash4(data, len) : flow_hash6(data, len);
}

/*
 * The flow label for a hash. It is never zero, which would mean that there is no label
 * (RFC 6437 2).
 */
ALWAYS_INLINE uint32_t flow_label(uint64_t hash)
{
	uint32_t label = hash & IP6_LABEL_MASK;

	return LIKELY(label) ? label : 1;
}
