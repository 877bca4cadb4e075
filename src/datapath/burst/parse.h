/* The first stage: sorts the frames by their types, and picks out the ordinary IP packets. */
#pragma once

#include "admit.h"
#include "frames.h"

/* The frames of a burst by what they are, while they are parsed. */
struct intake {
	uint32_t type[DATAPATH_BURST];
	uint32_t vrf[DATAPATH_BURST]; /* of a tagged one */
	set edge;
	set layer2;
} __attribute__((aligned(64)));

/* Where any MAC will do, the frame's own is expected; a group address has rules of its own. */
ALWAYS_INLINE const struct mac_addr *expected_mac(const struct datapath *dp,
						  const struct fib_interface *interface,
						  const struct mac_addr *seen)
{
	return UNLIKELY(dp->options.any_mac) && !mac_is_group(seen) ? seen : &interface->mac;
}

/* A NIC's frames may be in no cache. Nothing here waits for one, so their misses overlap. */
ALWAYS_INLINE void take_frames(struct burst *b, struct intake *intake, size_t count)
{
	struct rte_mbuf **mbufs = b->mbuf;

#pragma GCC unroll 4
	for (size_t i = 0; i < count; i++) {
		const struct rte_mbuf *mbuf = mbufs[i];
		uint8_t *frame = rte_pktmbuf_mtod(mbuf, uint8_t *);

		b->frame[i] = frame;
		b->len[i] = mbuf->data_len;
		intake->type[i] = load16(frame + offsetof(struct ether_hdr, type));
		if (UNLIKELY(mbuf->nb_segs != 1 || mbuf->data_off < RTE_PKTMBUF_HEADROOM))
			burst_leave_unread(b, set_of(i));
	}
}

/* The tag is only skipped: new MACs are written further on anyway. */
static NOINLINE void take_tags(struct burst *b, struct intake *intake, set tagged)
{
	const uint32_t *vlans = b->fib->vlans[b->port->device];
	uint64_t *credit = b->ledger.end;
	set unusual = 0;

	FOR_EACH_OF(i, tagged) {
		const struct vlan_ether_hdr *header = (const void *)b->frame[i];
		const struct fib_interface *port =
			low_pointer(lpm_load(&vlans[be16toh(header->tag) & VLAN_ID_MASK]));
		uint32_t len = b->len[i];

		if (UNLIKELY(!port || len < sizeof(*header))) {
			unusual |= set_of(i);
			continue;
		}
		b->origin[i] = low_address(port);
		*credit++ = credit_of(port->rx_counter, CREDIT_FOR_ANY, len);
		if (UNLIKELY(port->service != FIB_ROUTED)) {
			intake->edge |= (set)port->edge << i;
			if (port->service != FIB_ROUTED_EDGE) {
				intake->layer2 |= set_of(i);
				continue;
			}
		}
		if (UNLIKELY(!mac_equal(header, &port->mac)) &&
		    !mac_equal(header, expected_mac(b->dp, port, &header->ether.dst)))
			burst_leave_unread(b, set_of(i));
		intake->type[i] = header->type;
		intake->vrf[i] = low_address(port->vrf);
		burst_move_start(b, i, VLAN_TAG_SIZE);
	}
	b->moved = b->tagged = tagged & ~unusual;
	ledger_close_page(&b->ledger, credit);
}

/* RFC 8754 5.1 */
static NOINLINE void guard_edge(struct burst *b, set packets)
{
	FOR_EACH_OF(i, packets)
		if (touches_domain(b->fib, (const void *)(b->frame[i] + ETHER_SIZE)))
			burst_leave_unread(b, set_of(i));
}

/* `vrfs` is NULL for untagged frames, whose MAC is still to be checked. */
ALWAYS_INLINE void admit_all(struct burst *b, set packets, enum ip_family family,
			     const uint32_t *vrfs)
{
	const struct gate gate =
		gate_of(family, vrfs ? NULL
				     : expected_mac(b->dp, b->port,
						    (const void *)b->frame[set_first(packets)]));
	const fib_entry root = vrf_root(b->port->vrf, family);

	FOR_EACH_OF(i, packets) {
		uint8_t *frame = b->frame[i];
		wide head = wide_load(frame);

		/* For an SRH or an inner header; or for a pushed one. */
		__builtin_prefetch(family == IP6 ? frame + RTE_CACHE_LINE_SIZE
						 : frame - 2 * VLAN_TAG_SIZE);
		if (UNLIKELY(!gate_passes(&gate, head) ||
			     !(family == IP6 ? admit_ip6(frame, b->len[i], b->key[i])
					     : admit_ip4(frame, head, &b->len[i], b->key[i]))))
			burst_leave_unread(b, set_of(i));
		b->entry[i] = vrfs ? vrf_root(low_pointer(vrfs[i]), family) : root;
	}
}

ALWAYS_INLINE void admit_family(struct burst *b, const struct intake *intake, set packets,
				enum ip_family family)
{
	if (packets & ~b->tagged)
		admit_all(b, packets & ~b->tagged, family, NULL);
	if (packets & b->tagged)
		admit_all(b, packets & b->tagged, family, intake->vrf);
}

static NOINLINE void parse(struct burst *b, size_t count)
{
	struct intake intake;

	memset(intake.type, 0, sizeof(intake.type));
	intake.edge = intake.layer2 = 0;
	take_frames(b, &intake, count);

	set tagged = set_equal(intake.type, htobe16(ETHER_VLAN)) & b->live;

	if (tagged)
		take_tags(b, &intake, tagged);
	if (b->port->edge)
		intake.edge |= ~b->tagged;
	if (b->port->service > FIB_ROUTED_EDGE)
		intake.layer2 |= b->live & ~b->tagged;

	set routed = b->live & ~intake.layer2;
	set ip6 = set_equal(intake.type, htobe16(ETHER_IP6)) & routed;

	if (ip6 != routed)
		b->ip4 = set_equal(intake.type, htobe16(ETHER_IP4)) & routed;
	burst_leave_unread(b, routed & ~ip6 & ~b->ip4);
	b->moved |= b->ip4;
	if (ip6 & intake.edge)
		guard_edge(b, ip6 & intake.edge);
	admit_family(b, &intake, ip6 & b->live, IP6);
	admit_family(b, &intake, b->ip4, IP4);
	if (intake.layer2)
		frames_from_ports(b, intake.layer2);
}
