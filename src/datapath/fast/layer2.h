/*
 * Layer 2 on the fast path: pseudowires, and a bridge's known unicast. A frame is changed only once
 * it is certain that the fast path can send it.
 */
#pragma once

#include "datapath/common/mac_learning.h"
#include "lookup.h"

#define MACS_SIZE (2 * sizeof(struct mac_addr))

/* A lookup of the source or destination MAC of several frames, each in its own bridge. */
struct mac_search {
	lookup_key key[DATAPATH_BURST];
	uint32_t found[DATAPATH_BURST];
	const uint8_t *frame[DATAPATH_BURST];
	const struct fib_bridge *bridge[DATAPATH_BURST];
} __attribute__((aligned(64)));

ALWAYS_INLINE packet_mask look_macs_up(struct mac_search *search, packet_mask frames)
{
	packet_mask at_nodes = mask_having(search->found, LPM_NODE) & frames;

	if (at_nodes)
		lookup(search->found, search->key, at_nodes);
	return frames & ~mask_equal(search->found, FIB_NO_ROUTE);
}

/*
 * Looks up the MAC at offset `at`. Returns the frames for which it is static, or learned and not
 * aged out.
 */
static NOINLINE packet_mask find_macs(struct mac_search *search, packet_mask frames, size_t at,
				      uint64_t now)
{
	FOR_EACH_PACKET(i, frames) {
		vec_store(search->key[i], vec_load(search->frame[i] + at));
		search->found[i] =
			lpm_load(&SHARED_LOAD(search->bridge[i]->settings)->statics.root);
	}

	packet_mask statics = look_macs_up(search, frames);

	FOR_EACH_PACKET(i, frames & ~statics)
		search->found[i] = lpm_load(&search->bridge[i]->learned.root);

	packet_mask learned = statics == frames ? 0 : look_macs_up(search, frames & ~statics);

	FOR_EACH_PACKET(i, learned)
		if (UNLIKELY(!layer2_is_fresh(search->bridge[i], low_pointer(search->found[i]),
					      now)))
			learned &= ~mask_of(i);
	return statics | learned;
}

ALWAYS_INLINE fib_entry target_found(const struct mac_search *search, size_t i)
{
	return SHARED_LOAD(((const struct fib_mac *)low_pointer(search->found[i]))->path);
}

/* The port of a link, if it is up and can send the frame as it is; else NULL. */
ALWAYS_INLINE const struct fib_interface *egress_port_for(const struct fib_link *link,
							  const uint8_t *frame, uint32_t len)
{
	const struct fib_interface *port = fib_interface_of(link);
	const struct vlan_ether_hdr *header = (const void *)frame;

	if (UNLIKELY(port->keeps_tag) &&
	    (len < sizeof(*header) || header->ether.type != htobe16(ETHER_VLAN) ||
	     (be16toh(header->tag) & VLAN_ID_MASK) != port->vlan))
		return NULL;
	return LIKELY(SHARED_LOAD(link->up) &&
		      frame_fits(frame, len, port->mtu,
				 FREE_TAGS - (port->vlan && !port->keeps_tag)))
		       ? port
		       : NULL;
}

/*
 * Adds the port's VLAN tag, and notes its device. The burst's frame must be the one that is to be
 * sent.
 */
ALWAYS_INLINE void finish_frame(struct burst *b, size_t i, const struct fib_interface *port)
{
	b->next[i] = low_address(port);
	if (!port->vlan)
		return;
	if (!port->keeps_tag) {
		push_vlan(b->frame[i], port->vlan);
		burst_move_start(b, i, -VLAN_TAG_SIZE);
	}
	counter_add(&b->dp->counters[port->tx_counter], 1, b->len[i]);
}

ALWAYS_INLINE void mark_layer2_done(struct burst *b, packet_mask frames)
{
	b->layer2_done |= frames;
	b->stale_mbufs |= frames;
	b->active &= ~frames;
}

ALWAYS_INLINE unsigned tag_to_remove(const struct fib_interface *port)
{
	return port->vlan && !port->keeps_tag ? VLAN_TAG_SIZE : 0;
}

ALWAYS_INLINE void remove_tag(struct burst *b, size_t i, unsigned size)
{
	if (size)
		memmove(b->frame[i] + VLAN_TAG_SIZE, b->frame[i], MACS_SIZE);
	burst_move_start(b, i, (int)size);
}

ALWAYS_INLINE void steer_into_policy(struct burst *b, size_t i, const struct fib_interface *from,
				     fib_entry policy)
{
	remove_tag(b, i, tag_to_remove(from));
	burst_move_start(b, i, -(int)ETHER_SIZE);
	b->next[i] = policy;
}

/*
 * Bridges the frames to known MACs, and returns them. The others need learning, flooding or a drop.
 */
ALWAYS_INLINE packet_mask bridge_from_ports(struct burst *b, struct mac_search *search,
					    packet_mask frames)
{
	uint64_t now = b->dp->now;
	packet_mask local = 0;

	frames = find_macs(search, frames, sizeof(struct mac_addr), now);
	FOR_EACH_PACKET(i, frames)
		if (UNLIKELY(layer2_needs_learning(low_pointer(search->found[i]),
						   burst_ingress(b, i), now)))
			frames &= ~mask_of(i);
	frames = frames ? find_macs(search, frames, 0, now) : 0;
	FOR_EACH_PACKET(i, frames) {
		const struct fib_interface *from = burst_ingress(b, i), *to = NULL;
		fib_entry target = target_found(search, i);
		unsigned tag = tag_to_remove(from);

		if (fib_kind(target) != FIB_LINK) {
			steer_into_policy(b, i, from, target);
		} else if (fib_pointer(target, FIB_LINK) != from->link &&
			   (to = egress_port_for(fib_pointer(target, FIB_LINK), b->frame[i] + tag,
						 b->len[i] - tag))) {
			remove_tag(b, i, tag);
			finish_frame(b, i, to);
			local |= mask_of(i);
		} else {
			frames &= ~mask_of(i);
		}
	}
	mark_layer2_done(b, local);
	return frames;
}

/*
 * Takes frames from ports that do not route: into a pseudowire (RFC 8986 5.3), or through a bridge.
 */
static NOINLINE void layer2_input(struct burst *b, packet_mask frames)
{
	struct mac_search search;
	packet_mask bridged = 0, refused = 0;

	FOR_EACH_PACKET(i, frames) {
		const struct fib_interface *port = burst_ingress(b, i);
		const struct ether_hdr *header = (const void *)b->frame[i];

		if (UNLIKELY(port->shutdown || b->len[i] < ETHER_SIZE ||
			     mac_equal(&header->src, &port->mac))) {
			refused |= mask_of(i);
		} else if (port->xconnect) {
			steer_into_policy(b, i, port, port->xconnect);
		} else {
			search.frame[i] = b->frame[i];
			search.bridge[i] = port->bridge;
			bridged |= mask_of(i);
		}
	}
	if (bridged) {
		memset(search.found, 0, sizeof(search.found));
		refused |= bridged & ~bridge_from_ports(b, &search, bridged);
	}
	to_slow_path_unparsed(b, refused);
	b->ethernet |= frames & b->active;
	b->stale_mbufs |= frames;
}

/*
 * End.DT2U (RFC 8986 4.11). Returns the frames whose destination MAC is known. A frame whose source
 * MAC was learned on a local port is left out, since that station has moved.
 */
ALWAYS_INLINE packet_mask bridge_from_core(struct mac_search *search, packet_mask frames,
					   uint64_t now)
{
	memset(search->found, 0, sizeof(search->found));
	FOR_EACH_PACKET(i, frames) {
		vec_store(search->key[i], vec_load(search->frame[i] + sizeof(struct mac_addr)));
		search->found[i] = lpm_load(&search->bridge[i]->learned.root);
	}
	frames &= ~look_macs_up(search, frames);
	return frames ? find_macs(search, frames, 0, now) : 0;
}
