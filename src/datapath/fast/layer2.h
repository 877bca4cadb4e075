/*
 * Layer 2 on the fast path: pseudowires and bridges. A frame is changed only once it is certain
 * that the fast path can send it.
 */
#pragma once

#include "lookup.h"

/*
 * The MAC lookups of several frames, each in its own bridge. All are begun first, so that their
 * cache misses overlap.
 */
struct mac_lookups {
	mac_buckets buckets[DATAPATH_BURST];
	uint32_t homes[2][DATAPATH_BURST]; /* by enum which_mac */
};

enum which_mac {
	DESTINATION,
	SOURCE
};

ALWAYS_INLINE void begin_mac_lookups(struct mac_lookups *lookups, size_t i,
				     const struct fib_bridge *bridge, const uint8_t *frame)
{
	mac_buckets buckets = lookups->buckets[i] = SHARED_LOAD(bridge->macs.buckets);

	for (enum which_mac which = DESTINATION; which <= SOURCE; which++) {
		const struct mac_bucket *home =
			mac_home(buckets, bridge->macs.secret,
				 mac_key_at(frame + which * sizeof(struct mac_addr)));

		__builtin_prefetch(home);
		lookups->homes[which][i] = low_address(home);
	}
}

/* A bit for each slot of a bucket that has the key. It has no branch that could be mispredicted. */
ALWAYS_INLINE unsigned ways_with_key(const struct mac_bucket *bucket, uint64_t key)
{
#if defined(__AVX2__) && !defined(FAST_PATH_PORTABLE) && !defined(__SANITIZE_THREAD__)
	return _mm256_movemask_pd(
		(__m256d)_mm256_cmpeq_epi64(_mm256_load_si256((const __m256i *)bucket->keys),
					    _mm256_set1_epi64x((int64_t)key)));
#else
	unsigned ways = 0;

	for (unsigned way = 0; way < MAC_WAYS; way++)
		ways |= (SHARED_LOAD(bucket->keys[way]) == key) << way;
	return ways;
#endif
}

/* Returns the MAC's slot, or NULL. */
ALWAYS_INLINE mac_slot *end_mac_lookup(const struct mac_lookups *lookups, size_t i,
				       const uint8_t *frame, enum which_mac which)
{
	struct mac_bucket *home = low_pointer(lookups->homes[which][i]);
	uint64_t key = mac_key_at(frame + which * sizeof(struct mac_addr));
	unsigned ways = ways_with_key(home, key);

	if (LIKELY(ways))
		return &home->paths[__builtin_ctz(ways)];
	if (!SHARED_LOAD(home->keys[MAC_WAYS - 1]))
		return NULL;
	return mac_find_from(lookups->buckets[i], home, key);
}

ALWAYS_INLINE bool port_fits(const struct fib_interface *port, const uint8_t *frame, uint32_t len)
{
	return LIKELY(len <= ETHER_SIZE + port->mtu) ||
	       frame_fits(frame, len, port->mtu, FREE_TAGS - (port->vlan && !port->keeps_tag));
}

/* The port of a link, if it carries frames and can send this one as it is; else NULL. */
ALWAYS_INLINE const struct fib_interface *egress_port_for(const struct fib_link *link,
							  const uint8_t *frame, uint32_t len)
{
	const struct fib_interface *port = fib_interface_of(link);
	const struct vlan_ether_hdr *header = (const void *)frame;

	if (UNLIKELY(port->keeps_tag) &&
	    (len < sizeof(*header) || header->ether.type != htobe16(ETHER_VLAN) ||
	     (be16toh(header->tag) & VLAN_ID_MASK) != port->vlan))
		return NULL;
	return LIKELY(fib_link_carries_frames(link) && port_fits(port, frame, len)) ? port : NULL;
}

ALWAYS_INLINE unsigned tag_to_remove(const struct fib_interface *port)
{
	return port->vlan && !port->keeps_tag ? VLAN_TAG_SIZE : 0;
}

ALWAYS_INLINE void remove_tag(struct burst *b, size_t i, unsigned size)
{
	if (!size)
		return;
	move_macs(b->frame[i] + VLAN_TAG_SIZE, b->frame[i]);
	burst_move_start(b, i, VLAN_TAG_SIZE);
}

/*
 * Gives a frame the VLAN tag of `port` in place of the `old_tag` bytes that it has, and notes that
 * it leaves there.
 */
ALWAYS_INLINE void finish_frame(struct burst *b, size_t i, const struct fib_interface *port,
				unsigned old_tag)
{
	b->next[i] = low_address(port);
	if (!tag_to_remove(port)) {
		remove_tag(b, i, old_tag);
	} else if (old_tag) {
		((struct vlan_ether_hdr *)b->frame[i])->tag = htobe16(port->vlan);
	} else {
		push_vlan(b->frame[i], port->vlan);
		burst_move_start(b, i, -VLAN_TAG_SIZE);
	}
	if (port->vlan)
		counter_add(&b->dp->counters[port->tx_counter], 1, b->len[i]);
}

ALWAYS_INLINE void mark_layer2_done(struct burst *b, packet_mask frames)
{
	b->layer2_done |= frames;
	b->stale_mbufs |= frames;
	b->active &= ~frames;
}

ALWAYS_INLINE void steer_into_policy(struct burst *b, size_t i, fib_entry policy, unsigned old_tag)
{
	remove_tag(b, i, old_tag);
	burst_move_start(b, i, -(int)ETHER_SIZE);
	b->next[i] = policy;
	__builtin_prefetch(low_pointer(policy));
}

/*
 * The frames that must take the slow path because the packets in `slow` do. Offline, the slow path
 * changes the MAC table at once, and the result must not depend on where a burst ends.
 */
ALWAYS_INLINE packet_mask slow_because_of(const struct burst *b, packet_mask slow)
{
	return b->fib->offline ? slow | -slow : slow;
}

/*
 * Bridges frames from ports. Returns those that it leaves as they are, to be learned from, flooded
 * or dropped.
 */
ALWAYS_INLINE packet_mask bridge_from_ports(packet_mask frames, enum density density,
					    struct burst *b, const struct mac_lookups *lookups)
{
	uint32_t now = b->dp->now / NS_PER_MS;
	packet_mask left = 0, steered = 0;

	FOR_EACH_PACKET_AS(i, frames, density) {
		const struct fib_interface *from = burst_ingress(b, i), *to;
		const uint8_t *frame = b->frame[i];
		mac_slot *source = end_mac_lookup(lookups, i, frame, SOURCE);

		if (UNLIKELY(!source_is_known(source, mac_path(source), from->link, now))) {
			left |= frames & slow_because_of(b, mask_of(i));
			if (b->fib->offline)
				break;
			continue;
		}

		fib_entry path =
			mac_path(end_mac_lookup(lookups, i, frame, DESTINATION)) & ~MAC_FLAGS;
		const struct fib_link *link = link_of_path(path);
		unsigned tag = tag_to_remove(from);

		if (link && LIKELY(link != from->link)) {
			if (LIKELY(to = egress_port_for(link, frame + tag, b->len[i] - tag))) {
				finish_frame(b, i, to, tag);
				continue;
			}
			path = fib_link_carries_frames(link)
				       ? 0
				       : backup_of(from->bridge, (const void *)frame);
		}
		if (LIKELY(path && link != from->link)) {
			steer_into_policy(b, i, path, tag);
			steered |= mask_of(i);
			continue;
		}
		left |= mask_of(i);
		if (!link && !is_link_constrained((const void *)frame)) {
			b->floods[i] = (struct frame_to_flood){from->bridge};
			b->to_flood |= mask_of(i);
		}
	}
	mark_layer2_done(b, frames & ~left & ~steered);
	return left;
}

/*
 * Steers the frames of pseudowires (RFC 8986 5.3), and begins the lookups of the others. Returns
 * those.
 */
ALWAYS_INLINE packet_mask sort_frames(packet_mask frames, enum density density, struct burst *b,
				      struct mac_lookups *lookups)
{
	packet_mask others = 0;

	FOR_EACH_PACKET_AS(i, frames, density) {
		const struct fib_interface *port = burst_ingress(b, i);
		const struct ether_hdr *header = (const void *)b->frame[i];

		if (UNLIKELY(port->shutdown || b->len[i] < ETHER_SIZE ||
			     mac_equal(&header->src, &port->mac) ||
			     SHARED_LOAD(port->link->role) == FIB_STANDBY)) {
			to_slow_path_unparsed(b, mask_of(i));
			others |= mask_of(i);
		} else if (port->bridge) {
			begin_mac_lookups(lookups, i, port->bridge, b->frame[i]);
		} else {
			steer_into_policy(b, i, port->xconnect, tag_to_remove(port));
			others |= mask_of(i);
		}
	}
	return frames & ~others;
}

/* Takes the frames from ports that do not route. */
static NOINLINE void layer2_input(struct burst *b, packet_mask frames)
{
	struct mac_lookups lookups;
	packet_mask bridged = DENSE_OR_SPARSE(sort_frames, frames, b, &lookups);

	to_slow_path_unparsed(b, bridged & slow_because_of(b, b->history.unparsed));
	bridged &= b->active;
	if (bridged)
		to_slow_path_unparsed(b, DENSE_OR_SPARSE(bridge_from_ports, bridged, b, &lookups));
	b->ethernet |= frames & b->active;
	b->stale_mbufs |= frames;
}
