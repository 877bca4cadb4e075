/* Stage 1: picks out the ordinary IP packets. */
#pragma once

#include "admit.h"

/* What one interface takes, and where it looks that up. */
struct entrance {
	struct gate gate[IP_FAMILIES];
	fib_entry root[IP_FAMILIES];
};

ALWAYS_INLINE struct entrance entrance_of(const struct fib_interface *interface,
					  const struct mac_addr *mac)
{
	return (struct entrance){{gate_of(IP6, mac, true), gate_of(IP4, mac, true)},
				 {vrf_root(interface->vrf, IP6), vrf_root(interface->vrf, IP4)}};
}

ALWAYS_INLINE bool is_open(const struct fib_interface *interface)
{
	return fib_routes(interface) && !interface->shutdown;
}

/* Where any MAC will do, the frame's own is expected; a group address has rules of its own. */
ALWAYS_INLINE const struct mac_addr *expected_mac(const struct datapath *dp,
						  const struct fib_interface *interface,
						  const struct mac_addr *seen)
{
	return dp->options.any_mac && !mac_is_group(seen) ? seen : &interface->mac;
}

ALWAYS_INLINE fib_entry parse_ip(const struct fib_tables *fib, struct burst *b, size_t i,
				 const struct entrance *entrance, uint8_t *frame, uint32_t len,
				 bool edge)
{
	wide head = wide_load(frame);

	if (load16(frame + offsetof(struct ether_hdr, type)) == htobe16(ETHER_IP6)) {
		__builtin_prefetch(frame + RTE_CACHE_LINE_SIZE); /* for an SRH or an inner header */
		return LIKELY(gate_passes(&entrance->gate[IP6], head) &&
			      !(edge && touches_domain(fib, (const void *)(frame + ETHER_SIZE))) &&
			      admit_ip6(frame, len, b->key[i]))
			       ? entrance->root[IP6]
			       : BURST_UNREAD;
	}
	__builtin_prefetch(frame - 1); /* for a pushed header */
	return LIKELY(gate_passes(&entrance->gate[IP4], head) &&
		      admit_ip4(frame, head, len, b->key[i]))
		       ? entrance->root[IP4]
		       : BURST_UNREAD;
}

/* Short IPv4 packets, such as TCP's acknowledgements, come padded. */
ALWAYS_INLINE uint32_t unpadded(const uint8_t *frame, uint32_t len)
{
	const struct ip4_header *ip = (const void *)(frame + ETHER_SIZE);

	return payload_of(frame) == PAYLOAD_IP4 ? MIN(be16toh(ip->total_len) + ETHER_SIZE, len)
						: len;
}

/* A second look, for a tag or padding. A tag is skipped: new MACs are written further on anyway. */
static __attribute__((noinline)) fib_entry parse_framed(struct datapath *dp, unsigned device,
							struct burst *b, size_t i)
{
	const struct vlan_ether_hdr *header = (const void *)b->frame[i];
	struct rte_mbuf *mbuf = b->mbuf[i];
	uint32_t wire_len = b->len[i];
	unsigned skip = header->ether.type == htobe16(ETHER_VLAN) ? VLAN_TAG_SIZE : 0;
	uint16_t vlan = skip ? be16toh(header->tag) & VLAN_ID_MASK : 0;
	const struct fib_interface *interface =
		vlan ? fib_interface_at(dp->fib, device, vlan) : b->port;

	vec_store(b->key[i], vec_from32(0));
	if (mbuf->nb_segs > 1 || wire_len < sizeof(*header) || (skip && !vlan) || !interface ||
	    !is_open(interface) ||
	    !mac_equal(&header->ether.dst, expected_mac(dp, interface, &header->ether.dst)))
		return BURST_UNREAD;

	struct entrance entrance = entrance_of(interface, NULL);
	uint8_t *frame = b->frame[i] + skip;
	uint32_t len = unpadded(frame, wire_len - skip);
	fib_entry entry = parse_ip(dp->fib, b, i, &entrance, frame, len, interface->edge);

	if (entry == BURST_UNREAD)
		return entry;
	b->len[i] = len + skip;
	burst_move_start(b, i, skip);
	if (vlan) {
		b->history[i].origin = low_address(interface);
		credit(&dp->counters[interface->rx_counter], 1, wire_len);
	}
	return entry;
}

/* Returns at the first frame that is not plain: a call in the loop would spill registers. */
ALWAYS_INLINE size_t parse_plain(const struct fib_tables *fib, struct burst *b, size_t i,
				 size_t count, const struct entrance *shared, bool routes,
				 bool edge)
{
	const struct entrance entrance = *shared;
	struct rte_mbuf **mbufs = b->mbuf;

	for (; i < count; i++) {
		const struct rte_mbuf *mbuf = mbufs[i];
		uint8_t *frame = rte_pktmbuf_mtod(mbuf, uint8_t *);
		uint32_t len = mbuf->data_len;

		b->frame[i] = frame;
		b->len[i] = len;
		if (UNLIKELY(!routes || mbuf->nb_segs != 1))
			break;

		fib_entry entry = parse_ip(fib, b, i, &entrance, frame, len, edge);

		if (UNLIKELY(entry == BURST_UNREAD))
			break;
		b->entry[i] = entry;
	}
	return i;
}

static __attribute__((noinline)) size_t parse_trusted(struct burst *b, size_t i, size_t count,
						      const struct entrance *entrance)
{
	return parse_plain(NULL, b, i, count, entrance, true, false);
}

/* A NIC's frames may be in no cache. Where they nearly always start is known without a load. */
ALWAYS_INLINE void prefetch_frames(const struct burst *b, size_t count)
{
#pragma GCC unroll 8
	for (size_t i = 0; i < count; i++)
		__builtin_prefetch((const uint8_t *)(b->mbuf[i] + 1) + RTE_PKTMBUF_HEADROOM);
}

static __attribute__((noinline)) void parse(struct datapath *dp, unsigned device, struct burst *b,
					    size_t count)
{
	prefetch_frames(b, count);

	const struct fib_interface *port = b->port = fib_interface_at(dp->fib, device, 0);
	const struct entrance entrance =
		entrance_of(port, expected_mac(dp, port, rte_pktmbuf_mtod(b->mbuf[0], void *)));

	memset(b->history, 0, count * sizeof(b->history[0]));
	for (size_t i = 0; i < count; i++) {
		i = LIKELY(is_open(port) && !port->edge)
			    ? parse_trusted(b, i, count, &entrance)
			    : parse_plain(dp->fib, b, i, count, &entrance, is_open(port),
					  port->edge);
		if (i < count)
			b->entry[i] = parse_framed(dp, device, b, i);
	}
}
