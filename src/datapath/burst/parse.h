/* Stage 1: picks out the ordinary IP packets, and takes their hop. */
#pragma once

#include "burst.h"

/* From fe80:: up and below 1::. A few of these can be forwarded, but not from here. */
ALWAYS_INLINE bool ip6_is_special(const uint8_t *address)
{
	return (uint16_t)(be16toh(load16(address)) - 1) >= 0xfe80 - 1;
}

extern const bool ip4_special_first_byte[256];

/* Each accepts a packet that fills `len` exactly and is free to travel on. */
ALWAYS_INLINE bool admit_ip6(struct ip6_header *ip, uint32_t len, uint8_t *key)
{
	vec destination = vec_load(ip->dst);

	if (UNLIKELY(be16toh(ip->payload_len) + IP6_SIZE != len || ip->hop_limit <= 1 ||
		     ip6_is_special(ip->src) || ip6_is_special(ip->dst)))
		return false;
	ip->hop_limit--;
	vec_store(key, destination);
	return true;
}

ALWAYS_INLINE bool admit_ip4(struct ip4_header *ip, uint32_t len, bool is_verified, uint8_t *key)
{
	uint32_t destination = load32(ip->dst);

	if (UNLIKELY(ip->version_ihl != 0x45 || be16toh(ip->total_len) != len || len < IP4_SIZE ||
		     ip->ttl <= 1 || ip4_special_first_byte[ip->src[0]] ||
		     ip4_special_first_byte[ip->dst[0]] ||
		     !(is_verified || ip4_checksum_is_right(ip))))
		return false;
	ip4_take_hop(ip);
	vec_store(key, vec_from32(destination));
	return true;
}

/* What one interface takes: its MAC, an Ethernet type and an IP version, in a frame's first bytes.
 */
struct gate {
	vec ip6;
	vec ip4;
	vec mask;
	fib_entry root[IP_FAMILIES];
};

ALWAYS_INLINE struct gate gate_of(const struct datapath *dp, const struct fib_interface *interface)
{
	static const uint8_t ip6[16] = {[12] = 0x86, 0xdd, 0x60},
			     ip4[16] = {[12] = 0x08, 0x00, 0x40};
	/* Even where any MAC will do, a group address leaves the burst: it forbids ICMP errors. */
	static const uint8_t masks[2][16] = {
		{0xff, 0xff, 0xff, 0xff, 0xff, 0xff, [12] = 0xff, 0xff, 0xf0},
		{0x01, [12] = 0xff, 0xff, 0xf0}};
	/* The bytes after the MAC come along, and the masks leave them out. */
	vec mac = vec_from64(load64(&interface->mac));

	return (struct gate){vec_xor(mac, vec_load(ip6)),
			     vec_xor(mac, vec_load(ip4)),
			     vec_load(masks[dp->options.any_mac]),
			     {vrf_root(interface->vrf, IP6), vrf_root(interface->vrf, IP4)}};
}

ALWAYS_INLINE fib_entry parse_ip4(struct burst *b, size_t i, const struct gate *gate,
				  uint8_t *frame, uint32_t len)
{
	struct rte_mbuf *mbuf = b->mbuf[i];
	struct ip4_header *ip = (struct ip4_header *)(frame + ETHER_SIZE);
	uint32_t used = MIN(be16toh(ip->total_len) + ETHER_SIZE, len);
	bool is_verified =
		(mbuf->ol_flags & RTE_MBUF_F_RX_IP_CKSUM_MASK) == RTE_MBUF_F_RX_IP_CKSUM_GOOD;

	if (UNLIKELY(!admit_ip4(ip, used - ETHER_SIZE, is_verified, b->key[i])))
		return BURST_UNREAD;
	/* Short IPv4 packets, such as TCP's acknowledgements, come padded. */
	if (UNLIKELY(used != len))
		b->len[i] = mbuf->pkt_len = mbuf->data_len = used;
	return gate->root[IP4];
}

/* `head` is the start of the frame as it would be with no tag. */
ALWAYS_INLINE fib_entry parse_ip(const struct fib *fib, struct burst *b, size_t i,
				 const struct gate *gate, vec head, uint8_t *frame, uint32_t len,
				 bool edge)
{
	struct ip6_header *ip = (struct ip6_header *)(frame + ETHER_SIZE);

	if (!vec_any(vec_xor(head, gate->ip6), gate->mask))
		return LIKELY(!(edge && touches_domain(fib, ip)) &&
			      admit_ip6(ip, len - ETHER_SIZE, b->key[i]))
			       ? gate->root[IP6]
			       : BURST_UNREAD;
	if (LIKELY(!vec_any(vec_xor(head, gate->ip4), gate->mask) && len >= ETHER_SIZE))
		return parse_ip4(b, i, gate, frame, len);
	return BURST_UNREAD;
}

/* The tag is skipped, not removed: new MACs are written further on in any case. */
static __attribute__((noinline)) fib_entry parse_tagged(struct datapath *dp, unsigned device,
							struct burst *b, size_t i)
{
	static const uint8_t untag[16] = {0,    1,    2,    3,    4,    5,    0x80, 0x80,
					  0x80, 0x80, 0x80, 0x80, 0x80, 0x80, 0x80, 0x80};
	static const uint8_t type[16] = {0x80, 0x80, 0x80, 0x80, 0x80, 0x80, 0x80, 0x80,
					 0x80, 0x80, 0x80, 0x80, 12,   13,   14,   15};
	const struct vlan_ether_hdr *tagged = (const void *)b->frame[i];
	uint32_t len = b->len[i];

	if (tagged->ether.type != htobe16(ETHER_VLAN) || len < sizeof(*tagged))
		return BURST_UNREAD;

	uint16_t vlan = be16toh(tagged->tag) & VLAN_ID_MASK;
	const struct fib_interface *interface = fib_interface_at(dp->fib, device, vlan);

	if (!vlan || !interface || !fib_routes(interface))
		return BURST_UNREAD;

	struct gate gate = gate_of(dp, interface);
	uint8_t *frame = burst_move_start(b, i, VLAN_TAG_SIZE);
	vec head = vec_xor(vec_shuffle(vec_load(tagged), vec_load(untag)),
			   vec_shuffle(vec_load(frame), vec_load(type)));
	fib_entry entry =
		parse_ip(dp->fib, b, i, &gate, head, frame, len - VLAN_TAG_SIZE, interface->edge);

	if (entry == BURST_UNREAD) {
		burst_move_start(b, i, -VLAN_TAG_SIZE);
	} else {
		b->history[i].vlan = vlan;
		credit(&dp->counters[interface->counter], 1, len);
	}
	return entry;
}

ALWAYS_INLINE void parse_frames(struct datapath *dp, unsigned device, struct burst *b, size_t count,
				bool routes, bool edge)
{
	const struct fib *fib = dp->fib;
	const struct gate gate = gate_of(dp, fib->devices[device]);
	struct rte_mbuf **mbufs = b->mbuf;

	for (size_t i = 0; i < count; i++) {
		const struct rte_mbuf *mbuf = mbufs[i];
		uint8_t *frame = rte_pktmbuf_mtod(mbuf, uint8_t *);
		uint32_t len = mbuf->data_len;
		fib_entry entry = BURST_UNREAD;

		b->frame[i] = frame;
		b->len[i] = len;
		if (LIKELY(mbuf->nb_segs == 1)) {
			if (routes)
				entry = parse_ip(fib, b, i, &gate, vec_load(frame), frame, len,
						 edge);
			if (UNLIKELY(entry == BURST_UNREAD))
				entry = parse_tagged(dp, device, b, i);
		}
		if (UNLIKELY(entry == BURST_UNREAD))
			vec_store(b->key[i], vec_from64(0));
		b->entry[i] = entry;
	}
}

static __attribute__((noinline)) void parse(struct datapath *dp, unsigned device, struct burst *b,
					    size_t count)
{
	const struct fib_interface *port = dp->fib->devices[device];

	memset(b->history, 0, sizeof(b->history));
	if (LIKELY(fib_routes(port) && !port->edge))
		parse_frames(dp, device, b, count, true, false);
	else
		parse_frames(dp, device, b, count, fib_routes(port), port->edge);
}
