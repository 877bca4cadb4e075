/*
 * The fast path's first stage. It reads the mbufs, finds each frame's port or VLAN, and sorts the
 * frames into IPv6, IPv4, layer 2 and those for the slow path.
 */
#pragma once

#include "ingress_checks.h"
#include "ip_input.h"
#include "layer2.h"

#ifdef __AVX512BW__
#include "vector/mbufs.h"
#endif

#define MAC_BITS 0xffffffffffffULL /* the MAC's bits in a word of eight bytes */
#define LAYOUT_BITS \
	0xffff0000ffffULL /* data_off and nb_segs, of eight bytes that start with data_off */

/* What the stage learns about the frames, and later stages do not need. */
struct parsed_frames {
	uint32_t type[DATAPATH_BURST];
	uint32_t vrf[DATAPATH_BURST]; /* of a tagged frame's VLAN port */
	packet_mask checked;
	packet_mask layer2;
} __attribute__((aligned(64)));

/*
 * The destination MAC that a frame must have. In `replay` that is any unicast MAC, so the one that
 * was `seen` is expected.
 */
ALWAYS_INLINE const struct mac_addr *expected_mac(const struct datapath *dp,
						  const struct fib_interface *interface,
						  const struct mac_addr *seen)
{
	return UNLIKELY(dp->options.any_mac) && !mac_is_group(seen) ? seen : &interface->mac;
}

_Static_assert(offsetof(struct rte_mbuf, nb_segs) == offsetof(struct rte_mbuf, data_off) + 4,
	       "one load has both");

/*
 * Reads each frame's address, length and EtherType. A NIC's frames may be in no cache, so nothing
 * here branches on their contents, and the misses overlap. Chained mbufs and those short of
 * headroom take the slow path.
 */
ALWAYS_INLINE void read_mbufs(struct burst *b, struct parsed_frames *parsed, size_t count)
{
	struct rte_mbuf **mbufs = b->mbuf;
	uint64_t unusual = 0, usual = RTE_PKTMBUF_HEADROOM | 1ULL << 32;
	size_t i = 0;

#ifdef __AVX512BW__
	for (; i + LANES <= count; i += LANES)
		to_slow_path_unparsed(b,
				      (packet_mask)read_sixteen_mbufs(mbufs + i, b->frame + i,
								      b->len + i, parsed->type + i)
					      << i);
#endif
#pragma GCC unroll 4
	for (; i < count; i++) {
		const struct rte_mbuf *mbuf = mbufs[i];
		uint64_t layout = load64(&mbuf->data_off);
		uint8_t *frame = (uint8_t *)mbuf->buf_addr + (uint16_t)layout;

		b->frame[i] = frame;
		b->len[i] = mbuf->data_len;
		parsed->type[i] = load16(frame + offsetof(struct ether_hdr, type));
		unusual |= layout ^ usual;
	}
	for (i = 0; unusual & LAYOUT_BITS && i < count; i++)
		if (mbufs[i]->nb_segs != 1 || mbufs[i]->data_off < RTE_PKTMBUF_HEADROOM)
			to_slow_path_unparsed(b, mask_of(i));
}

/* Finds each tagged frame's VLAN port, or 0. A frame that is too short for its tag gets 0. */
ALWAYS_INLINE void find_vlans(packet_mask tagged, enum density density, const struct burst *b,
			      uint32_t *restrict ports)
{
	const uint32_t *vlans = b->fib->vlans[b->port->device];

	FOR_EACH_PACKET_AS(i, tagged, density) {
		const struct vlan_ether_hdr *header = (const void *)b->frame[i];

		ports[i] = LIKELY(b->len[i] >= sizeof(*header))
				   ? lpm_load(&vlans[be16toh(header->tag) & VLAN_ID_MASK])
				   : 0;
		__builtin_prefetch(low_pointer(ports[i]));
	}
}

/*
 * Counts tagged frames, checks their MACs, and skips their tags. The MACs are not moved, since new
 * ones are written anyway.
 */
ALWAYS_INLINE void skip_tags(packet_mask tagged, enum density density, struct burst *b,
			     struct parsed_frames *parsed, const uint32_t *ports)
{
	struct fib_counter *counters = b->dp->counters;

	FOR_EACH_PACKET_AS(i, tagged, density) {
		const struct vlan_ether_hdr *header = (const void *)b->frame[i];
		const struct fib_interface *port = low_pointer(ports[i]);

		counter_add(&counters[port->rx_counter], 1, b->len[i]);
		if (UNLIKELY(port->service != FIB_ROUTED)) {
			parsed->checked |= mask_of(i);
			if (port->service != FIB_ROUTED_CHECKED) {
				parsed->layer2 |= mask_of(i);
				continue;
			}
		}
		if (UNLIKELY((load64(header) ^ load64(&port->mac)) & MAC_BITS) &&
		    !mac_equal(header, expected_mac(b->dp, port, &header->ether.dst)) &&
		    !fib_has_macvlan(port, &header->ether.dst))
			to_slow_path_unparsed(b, mask_of(i));
		parsed->type[i] = header->type;
		parsed->vrf[i] = low_address(port->vrf);
		__builtin_prefetch(port->vrf);
	}
	burst_move_starts(b, tagged & ~parsed->layer2, VLAN_TAG_SIZE);
}

ALWAYS_INLINE uint16_t tag_of(const uint8_t *frame)
{
	return ((const struct vlan_ether_hdr *)frame)->tag & htobe16(VLAN_ID_MASK);
}

/*
 * The quick case in which the whole burst is for one routed VLAN and its MAC. Otherwise it returns
 * false, and changes nothing.
 */
ALWAYS_INLINE bool skip_one_tag(struct burst *b, struct parsed_frames *parsed, size_t count)
{
	uint16_t tag = tag_of(b->frame[0]);
	const struct fib_interface *port = fib_interface_at(b->fib, b->port->device, be16toh(tag));
	uint32_t types[DATAPATH_BURST] __attribute__((aligned(64)));
	uint64_t other_macs = 0, other_tags = 0;

	if (tag_of(b->frame[count - 1]) != tag || !tag || !port || port->service != FIB_ROUTED)
		return false;

	uint64_t mac = load64(&port->mac);

	values_copy(types, parsed->type);
#pragma GCC unroll 4
	for (size_t i = 0; i < count; i++) {
		const struct vlan_ether_hdr *header = (const void *)b->frame[i];

		other_macs |= load64(header) ^ mac;
		other_tags |= header->tag ^ tag;
		types[i] = header->type;
	}
	if (other_macs & MAC_BITS || other_tags & htobe16(VLAN_ID_MASK) ||
	    b->all & ~mask_having(b->len, ~31U))
		return false;
	counter_add(&b->dp->counters[port->rx_counter], count, values_sum(b->len, b->all));
	values_copy(parsed->type, types);
	values_fill(b->history.vlan_port, UINT64_MAX, low_address(port));
	values_fill(parsed->vrf, UINT64_MAX, low_address(port->vrf));
	burst_move_starts(b, b->all, VLAN_TAG_SIZE);
	return true;
}

static NOINLINE void parse_vlans(struct burst *b, struct parsed_frames *parsed, packet_mask tagged)
{
	uint32_t *ports = b->history.vlan_port;

	if (tagged != b->all || !skip_one_tag(b, parsed, mask_count(tagged))) {
		DENSE_OR_SPARSE(find_vlans, tagged, b, ports);
		tagged &= mask_having(ports, UINT32_MAX);
		DENSE_OR_SPARSE(skip_tags, tagged, b, parsed, ports);
	}
	b->stale_mbufs = b->history.tagged = tagged;
}

ALWAYS_INLINE void enter_vrfs(packet_mask tagged, enum density density, struct burst *b,
			      const uint32_t *vrfs, enum ip_family family)
{
	FOR_EACH_PACKET_AS(i, tagged, density) {
		b->next[i] = vrf_root(low_pointer(vrfs[i]), family);
		__builtin_prefetch(low_pointer(b->next[i]));
	}
}

/*
 * Runs IP input for the packets that are sent to a macvlan's MAC, as VRRP's are. Returns the
 * packets that it did not accept.
 */
static NOINLINE packet_mask ip_input_for_macvlans(struct burst *b, packet_mask packets,
						  enum ip_family family)
{
	packet_mask ours = 0;

	FOR_EACH_PACKET(i, packets)
		if (b->len[i] >= ETHER_SIZE && fib_has_macvlan(b->port, (const void *)b->frame[i]))
			ours |= mask_of(i);
	return (packets & ~ours) |
	       (family == IP6 ? ip_input(b, ours, (struct expected_input){IP6})
			      : ip_input(b, ours, (struct expected_input){IP4}));
}

ALWAYS_INLINE void ip_input_for_family(struct burst *b, const struct parsed_frames *parsed,
				       packet_mask packets, enum ip_family family)
{
	packet_mask tagged = packets & b->history.tagged, plain = packets & ~tagged;

	if (plain) {
		const struct mac_addr *mac =
			expected_mac(b->dp, b->port, (const void *)b->frame[mask_first(plain)]);

		values_fill(b->next, plain, vrf_root(b->port->vrf, family));
		packet_mask refused =
			ip_input(b, plain, (struct expected_input){family, .mac = mac});

		if (UNLIKELY(refused) && b->port->macvlan_count)
			refused = ip_input_for_macvlans(b, refused, family);
		to_slow_path_unparsed(b, refused);
	}
	if (tagged) {
		DENSE_OR_SPARSE(enter_vrfs, tagged, b, parsed->vrf, family);
		to_slow_path_unparsed(b, ip_input(b, tagged, (struct expected_input){family}));
	}
}

static NOINLINE void parse(struct burst *b, size_t count)
{
	struct parsed_frames parsed;

	values_fill(parsed.type, UINT64_MAX, 0);
	parsed.checked = parsed.layer2 = 0;
	read_mbufs(b, &parsed, count);

	packet_mask tagged = mask_equal(parsed.type, htobe16(ETHER_VLAN)) & b->active;

	if (tagged)
		parse_vlans(b, &parsed, tagged);
	if (b->port->service != FIB_ROUTED)
		parsed.checked |= ~b->history.tagged;
	if (b->port->service > FIB_ROUTED_CHECKED)
		parsed.layer2 |= b->active & ~b->history.tagged;

	packet_mask routed = b->active & ~parsed.layer2;
	packet_mask ip6 = mask_equal(parsed.type, htobe16(ETHER_IP6)) & routed;

	if (ip6 != routed)
		b->ip4 = mask_equal(parsed.type, htobe16(ETHER_IP4)) & routed;
	to_slow_path_unparsed(b, routed & ~ip6 & ~b->ip4);
	b->stale_mbufs |= b->ip4;
	if (ip6 & parsed.checked)
		check_edge_and_hmac(b, ip6 & parsed.checked);
	ip_input_for_family(b, &parsed, ip6 & b->active, IP6);
	ip_input_for_family(b, &parsed, b->ip4, IP4);
	if (parsed.checked & routed & b->active)
		check_urpf_and_acl(b, parsed.checked & routed & b->active);
	if (parsed.layer2)
		layer2_input(b, parsed.layer2);
}
