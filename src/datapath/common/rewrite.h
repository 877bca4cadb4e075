/* Changes to headers that the fast path and the slow path both make. */
#pragma once

#include "checksum.h"
#include "fib/tables.h"
#include "flow_hash.h"

/*
 * Stops the compiler from turning a short loop into a call of memcpy(), which would spill
 * registers.
 */
#define KEEP_LOOP() __asm__ volatile("" ::: "memory")

/* Two IPv6 addresses, which AVX2 copies in one move. memcpy() would take two. */
typedef uint8_t address_pair __attribute__((vector_size(32), aligned(1)));

ALWAYS_INLINE uint16_t payload_ether_type(enum payload payload)
{
	if (payload == PAYLOAD_MPLS)
		return htobe16(ETHER_MPLS);
	return payload == PAYLOAD_IP4 ? htobe16(ETHER_IP4) : htobe16(ETHER_IP6);
}

/* Decrements the TTL and updates the checksum, which must never become 0xffff (RFC 1624). */
ALWAYS_INLINE void ip4_take_hop(struct ip4_header *ip)
{
	uint8_t *ttl = &ip->ttl;

	/*
	 * Write single bytes, since behind an outer header the TTL and the checksum lie in
	 * different cache lines.
	 */
	if (LIKELY(ttl[2] < 0xfe)) {
		ttl[0]--;
		ttl[2]++;
		return;
	}

	uint32_t sum = ip->checksum + htobe16(0x0100);

	ip->ttl--;
	ip->checksum = sum + (sum >= 0xffff);
}

/*
 * Encapsulates (RFC 8986 5.1 S01-S04): writes the `size` bytes of `encap` in front of the `len`
 * bytes at `inner`, and returns the new IPv6 header. The traffic class is copied whole, which is
 * the normal mode of RFC 6040 4.1.
 */
ALWAYS_INLINE struct ip6_header *push_header(const struct fib_encap *encap, unsigned size,
					     enum payload payload, uint8_t *inner, unsigned len,
					     uint64_t hash)
{
	uint8_t *header = inner - size, traffic_class = 0, protocol = PROTOCOL_ETHERNET;
	struct ip6_header *ip = (struct ip6_header *)header;

	if (payload == PAYLOAD_IP4) {
		traffic_class = ((const struct ip4_header *)inner)->tos;
		protocol = IPPROTO_IPIP;
	} else if (payload == PAYLOAD_IP6) {
		traffic_class = ip6_traffic_class((const struct ip6_header *)inner);
		protocol = IPPROTO_IPV6;
	}

	/*
	 * Build the first eight bytes in a register, since the number of stores limits the speed
	 * here.
	 */
	uint64_t first;

	memcpy(&first, encap->header, sizeof(first));
	first = be64toh(first) & (size > IP6_SIZE ? 0xffff : 0xff);
	first |= (uint64_t)be32toh(ip6_flow_word(traffic_class, flow_label(hash))) << 32 |
		 (size - IP6_SIZE + len) << 16 | (size > IP6_SIZE ? 0 : protocol << 8);
	memcpy(header, &(uint64_t){htobe64(first)}, sizeof(first));
	*(address_pair *)ip->src =
		*(const address_pair *)(encap->header + offsetof(struct ip6_header, src));
	if (size > IP6_SIZE) {
		memcpy(header + IP6_SIZE, encap->header + IP6_SIZE, 16);
		header[IP6_SIZE] = protocol;
		/*
		 * Copy backwards, since with a TLV the SRH's size need not be a multiple of 16
		 * bytes.
		 */
		for (size_t at = size - 16; at > IP6_SIZE; at -= 16) {
			memcpy(header + at, encap->header + at, 16);
			KEEP_LOOP();
		}
	}
	return ip;
}

/*
 * Finishes a header from push_header() whose policy sets the DSCP, or whose source carries a hash
 * of the flow label. Those bits of the source are never all zero, since that address may be a SID.
 */
ALWAYS_INLINE void apply_header_options(const struct fib_encap *encap, struct ip6_header *ip)
{
	const struct fib_header_options *options = fib_header_options(encap);

	if (UNLIKELY(options->sets_dscp))
		ip6_set_dscp(ip, options->dscp);
	if (UNLIKELY(options->entropy_bits)) {
		uint64_t hash = flow_mix(ip->flow & htobe32(IP6_LABEL_MASK), 0) >> 32;
		uint32_t mask = UINT32_MAX >> (32 - options->entropy_bits),
			 entropy = 1 + (hash * mask >> 32);
		uint8_t *low = ip->src + sizeof(ip->src) - sizeof(mask);

		memcpy(low, &(uint32_t){(load32(low) & htobe32(~mask)) | htobe32(entropy)},
		       sizeof(mask));
	}
}

/*
 * Removes the SRH at offset `srh_at`, and returns its size (RFC 8986 4.16.1.2 S14.2-S14.4). The
 * headers before it move forward by that size. `link_at` is the Next Header field that names the
 * SRH.
 */
ALWAYS_INLINE unsigned pop_srh(struct ip6_header *ip, unsigned link_at, unsigned srh_at)
{
	uint8_t *bytes = (uint8_t *)ip;
	unsigned size = extension_size(bytes + srh_at);

	struct ip6_header header = *ip;

	header.payload_len = htobe16(be16toh(header.payload_len) - size);
	if (srh_at == IP6_SIZE)
		header.next_header = bytes[srh_at];
	else
		bytes[link_at] = bytes[srh_at];
	if (srh_at > IP6_SIZE)
		memmove(bytes + size + IP6_SIZE, bytes + IP6_SIZE, srh_at - IP6_SIZE);
	memcpy(bytes + size, &header, IP6_SIZE);
	return size;
}

ALWAYS_INLINE void write_macs(uint8_t *frame, const struct fib_adjacency *adjacency)
{
	uint64_t head = SHARED_LOAD(adjacency->macs_head);
	uint32_t tail = adjacency->macs_tail;

	memcpy(frame, &head, sizeof(head));
	memcpy(frame + sizeof(head), &tail, sizeof(tail));
}

/*
 * Writes the MACs and the adjacency's VLAN tag, if it has one. The frame then starts `tag_size`
 * bytes earlier.
 */
ALWAYS_INLINE void write_link_header(uint8_t *frame, const struct fib_adjacency *adjacency,
				     unsigned tag_size)
{
	uint64_t head = SHARED_LOAD(adjacency->macs_head), rest = adjacency->before_type;
	uint8_t *start = frame - tag_size;

	memcpy(frame + offsetof(struct ether_hdr, type) - sizeof(rest), &rest, sizeof(rest));
	memcpy(start, &head, sizeof(head));
}

/* Writes the SID's MPLS labels in front of `ip`, and returns their size (RFC 3032 2.1). */
ALWAYS_INLINE unsigned write_labels(const struct fib_sid *sid, uint8_t *ip, uint8_t ttl)
{
	uint32_t flags = MPLS_BOTTOM | ttl;

	for (size_t i = sid->count; i-- > 0; flags = ttl) {
		memcpy(ip -= sizeof(uint32_t), &(uint32_t){htobe32(sid->labels[i] << 12 | flags)},
		       sizeof(uint32_t));
		KEEP_LOOP();
	}
	return sid->count * sizeof(uint32_t);
}

/* Moves a frame's two MACs, as if by memmove(). */
ALWAYS_INLINE void move_macs(void *to, const uint8_t *frame)
{
	uint64_t head = load64(frame);
	uint32_t tail = load32(frame + sizeof(head));

	memcpy(to, &head, sizeof(head));
	memcpy((uint8_t *)to + sizeof(head), &tail, sizeof(tail));
}

/* Inserts a VLAN tag. The frame then starts VLAN_TAG_SIZE bytes earlier. */
ALWAYS_INLINE void push_vlan(uint8_t *frame, uint16_t vlan)
{
	struct vlan_ether_hdr *tagged = (struct vlan_ether_hdr *)(frame - VLAN_TAG_SIZE);

	move_macs(tagged, frame);
	tagged->ether.type = htobe16(ETHER_VLAN);
	tagged->tag = htobe16(vlan);
}

/* Whether either address is a locator or SID, and so must not cross an edge port (RFC 8754 5.1). */
ALWAYS_INLINE bool touches_domain(const struct fib_tables *fib, const struct ip6_header *ip)
{
	return lpm_lookup(&fib->domain, ip->dst) != FIB_NO_ROUTE ||
	       lpm_lookup(&fib->domain, ip->src) != FIB_NO_ROUTE;
}
