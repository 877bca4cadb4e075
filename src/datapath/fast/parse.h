/* The first stage: sorts the frames by their types, and picks out the ordinary IP packets. */
#pragma once

#include "ingress_checks.h"
#include "ip_input.h"
#include "layer2.h"

#ifdef __AVX512BW__
#include "vector/mbufs.h"
#endif

/* The frames of a burst by what they are, while they are parsed. */
struct intake {
	uint32_t type[DATAPATH_BURST];
	uint32_t vrf[DATAPATH_BURST]; /* of a tagged one */
	set guarded;
	set layer2;
} __attribute__((aligned(64)));

/* Where any MAC will do, the frame's own is expected; a group address has rules of its own. */
ALWAYS_INLINE const struct mac_addr *expected_mac(const struct datapath *dp,
						  const struct fib_interface *interface,
						  const struct mac_addr *seen)
{
	return UNLIKELY(dp->options.any_mac) && !mac_is_group(seen) ? seen : &interface->mac;
}

_Static_assert(offsetof(struct rte_mbuf, nb_segs) == offsetof(struct rte_mbuf, data_off) + 4,
	       "one load has both");

/* A NIC's frames may be in no cache. Nothing here waits for one, so their misses overlap. */
ALWAYS_INLINE void take_frames(struct burst *b, struct intake *intake, size_t count)
{
	struct rte_mbuf **mbufs = b->mbuf;
	uint64_t unusual = 0, usual = RTE_PKTMBUF_HEADROOM | 1ULL << 32;
	size_t i = 0;

#ifdef __AVX512BW__
	for (; i + LANES <= count; i += LANES)
		burst_leave_unread(b, (set)take_sixteen_frames(mbufs + i, b->frame + i, b->len + i,
							       intake->type + i)
					      << i);
#endif
#pragma GCC unroll 4
	for (; i < count; i++) {
		const struct rte_mbuf *mbuf = mbufs[i];
		uint64_t shape = load64(&mbuf->data_off);
		uint8_t *frame = (uint8_t *)mbuf->buf_addr + (uint16_t)shape;

		b->frame[i] = frame;
		b->len[i] = mbuf->data_len;
		intake->type[i] = load16(frame + offsetof(struct ether_hdr, type));
		unusual |= shape ^ usual;
	}
	for (i = 0; unusual & 0xffff0000ffff && i < count; i++)
		if (mbufs[i]->nb_segs != 1 || mbufs[i]->data_off < RTE_PKTMBUF_HEADROOM)
			burst_leave_unread(b, set_of(i));
}

/* A frame that is too short for its tag is taken to have none. */
ALWAYS_INLINE void find_vlans(set tagged, bool is_run, const struct burst *b,
			      uint32_t *restrict ports)
{
	const uint32_t *vlans = b->fib->vlans[b->port->device];

	FOR_EACH_IN(i, tagged, is_run) {
		const struct vlan_ether_hdr *header = (const void *)b->frame[i];

		ports[i] = LIKELY(b->len[i] >= sizeof(*header))
				   ? lpm_load(&vlans[be16toh(header->tag) & VLAN_ID_MASK])
				   : 0;
		__builtin_prefetch(low_pointer(ports[i]));
	}
}

/* The tag is only skipped: new MACs are written further on anyway. */
ALWAYS_INLINE void skip_tags(set tagged, bool is_run, struct burst *b, struct intake *intake,
			     const uint32_t *ports)
{
	FOR_EACH_IN(i, tagged, is_run) {
		const struct vlan_ether_hdr *header = (const void *)b->frame[i];
		const struct fib_interface *port = low_pointer(ports[i]);

		if (UNLIKELY(port->service != FIB_ROUTED)) {
			intake->guarded |= set_of(i);
			if (port->service != FIB_ROUTED_GUARDED) {
				intake->layer2 |= set_of(i);
				continue;
			}
		}
		if (UNLIKELY((load64(header) ^ load64(&port->mac)) << 16) &&
		    !mac_equal(header, expected_mac(b->dp, port, &header->ether.dst)) &&
		    !fib_has_macvlan(port, &header->ether.dst))
			burst_leave_unread(b, set_of(i));
		intake->type[i] = header->type;
		intake->vrf[i] = low_address(port->vrf);
		__builtin_prefetch(port->vrf);
	}
	burst_move_starts(b, tagged & ~intake->layer2, VLAN_TAG_SIZE);
}

ALWAYS_INLINE uint16_t tag_of(const uint8_t *frame)
{
	return ((const struct vlan_ether_hdr *)frame)->tag & htobe16(VLAN_ID_MASK);
}

/* For a link that is one VLAN. Returns false, and changes nothing, unless all are plainly for it.
 */
ALWAYS_INLINE bool skip_one_tag(struct burst *b, struct intake *intake, struct page *page,
				size_t count)
{
	uint16_t tag = tag_of(b->frame[0]);
	const struct fib_interface *port = fib_interface_at(b->fib, b->port->device, be16toh(tag));
	uint32_t types[DATAPATH_BURST] __attribute__((aligned(64)));
	uint64_t other_macs = 0, other_tags = 0;

	if (tag_of(b->frame[count - 1]) != tag || !tag || !port || port->service != FIB_ROUTED)
		return false;

	uint64_t mac = load64(&port->mac);

	values_copy(types, intake->type);
#pragma GCC unroll 4
	for (size_t i = 0; i < count; i++) {
		const struct vlan_ether_hdr *header = (const void *)b->frame[i];

		other_macs |= load64(header) ^ mac;
		other_tags |= header->tag ^ tag;
		types[i] = header->type;
	}
	if (other_macs << 16 || other_tags & htobe16(VLAN_ID_MASK) ||
	    b->all & ~set_having(b->len, ~31U))
		return false;
	values_copy(intake->type, types);
	set_fill(page->object, UINT64_MAX, low_address(port));
	set_fill(intake->vrf, UINT64_MAX, low_address(port->vrf));
	burst_move_starts(b, b->all, VLAN_TAG_SIZE);
	return true;
}

static NOINLINE void take_tags(struct burst *b, struct intake *intake, set tagged)
{
	struct page *page = ledger_add(&b->ledger, PAGE_VLAN_IN, 0);

	values_copy(page->len, b->len);
	if (tagged == b->all && skip_one_tag(b, intake, page, set_size(tagged))) {
		b->moved = b->tagged = page->packets = tagged;
		return;
	}
	BY_SHAPE(find_vlans, tagged, b, page->object);
	b->moved = b->tagged = page->packets = tagged & set_having(page->object, UINT32_MAX);
	BY_SHAPE(skip_tags, page->packets, b, intake, page->object);
}

ALWAYS_INLINE void enter_vrfs(set tagged, bool is_run, struct burst *b, const uint32_t *vrfs,
			      enum ip_family family)
{
	FOR_EACH_IN(i, tagged, is_run) {
		b->entry[i] = vrf_root(low_pointer(vrfs[i]), family);
		__builtin_prefetch(low_pointer(b->entry[i]));
	}
}

/* Admits those of `packets` that are sent to a virtual MAC, as VRRP's are, and returns the rest. */
static NOINLINE set admit_to_macvlans(struct burst *b, set packets, enum ip_family family)
{
	set ours = 0;

	FOR_EACH_OF(i, packets)
		if (b->len[i] >= ETHER_SIZE && fib_has_macvlan(b->port, (const void *)b->frame[i]))
			ours |= set_of(i);
	return (packets & ~ours) | (family == IP6 ? admit(b, ours, (struct admission){IP6})
						  : admit(b, ours, (struct admission){IP4}));
}

ALWAYS_INLINE void admit_family(struct burst *b, const struct intake *intake, set packets,
				enum ip_family family)
{
	set tagged = packets & b->tagged, plain = packets & ~tagged;

	if (plain) {
		const struct mac_addr *mac =
			expected_mac(b->dp, b->port, (const void *)b->frame[set_first(plain)]);

		set_fill(b->entry, plain, vrf_root(b->port->vrf, family));
		set refused = admit(b, plain, (struct admission){family, .mac = mac});

		if (UNLIKELY(refused) && b->port->macvlan_count)
			refused = admit_to_macvlans(b, refused, family);
		burst_leave_unread(b, refused);
	}
	if (tagged) {
		BY_SHAPE(enter_vrfs, tagged, b, intake->vrf, family);
		burst_leave_unread(b, admit(b, tagged, (struct admission){family}));
	}
}

static NOINLINE void parse(struct burst *b, size_t count)
{
	struct intake intake;

	set_fill(intake.type, UINT64_MAX, 0);
	intake.guarded = intake.layer2 = 0;
	take_frames(b, &intake, count);

	set tagged = set_equal(intake.type, htobe16(ETHER_VLAN)) & b->live;

	if (tagged)
		take_tags(b, &intake, tagged);
	if (b->port->service != FIB_ROUTED)
		intake.guarded |= ~b->tagged;
	if (b->port->service > FIB_ROUTED_GUARDED)
		intake.layer2 |= b->live & ~b->tagged;

	set routed = b->live & ~intake.layer2;
	set ip6 = set_equal(intake.type, htobe16(ETHER_IP6)) & routed;

	if (ip6 != routed)
		b->ip4 = set_equal(intake.type, htobe16(ETHER_IP4)) & routed;
	burst_leave_unread(b, routed & ~ip6 & ~b->ip4);
	b->moved |= b->ip4;
	if (ip6 & intake.guarded)
		guard_ip6(b, ip6 & intake.guarded);
	admit_family(b, &intake, ip6 & b->live, IP6);
	admit_family(b, &intake, b->ip4, IP4);
	if (intake.guarded & routed & b->live)
		inspect(b, intake.guarded & routed & b->live);
	if (intake.layer2)
		frames_from_ports(b, intake.layer2);
}
