/*
 * The state of a burst on the fast path.
 *
 * Each stage does one kind of work, such as a lookup or a NEXT-CSID shift, for all the packets that
 * need it, whichever SIDs or VRFs they are for. It picks them by a packet mask (packet_mask.h).
 * Packets keep their index, so they leave in the order in which they came.
 *
 * A stage that meets a rare case leaves the packet untouched and takes it out of `active`. The
 * transmit stage then hands it to the slow path, in its place among the others.
 */
#pragma once

#include "counter_batch.h"
#include "datapath/common/bridging.h"
#include "datapath/common/rewrite.h"

_Static_assert(__BYTE_ORDER == __LITTLE_ENDIAN, "numbers are moved into vectors as they lie");

#define NOINLINE __attribute__((noinline))

/*
 * The longest header that the fast path pushes. The rest of an mbuf's headroom is for a VLAN tag.
 */
#define BURST_PUSH_ROOM (RTE_PKTMBUF_HEADROOM - VLAN_TAG_SIZE)

/*
 * What the stages have done to each packet, beyond what its bytes show. The slow path needs this to
 * take a packet over in mid-course. Each array is valid only for the packets in its mask.
 */
struct history {
	uint32_t vlan_port[DATAPATH_BURST];       /* a struct fib_interface, for `tagged` */
	uint32_t decapsulated_by[DATAPATH_BURST]; /* a FIB_SID entry, for `decapsulated` */
	/* a FIB_ENCAP entry, or End.BM's FIB_SID, for `pushed` */
	uint32_t pushed_by[DATAPATH_BURST];
	uint32_t len_before_push[DATAPATH_BURST];
	packet_mask unparsed; /* exactly as received, so the slow path begins with them anew */
	packet_mask tagged;   /* a VLAN port has received and counted them */
	packet_mask decapsulated;
	packet_mask pushed;
	packet_mask pushed_on_ethernet;
};

/* What the stage that floods needs to know about a frame. */
struct frame_to_flood {
	const struct fib_bridge *bridge;
	uint16_t arg_fe2;
	uint16_t outer_size; /* the bytes before a frame from the core; 0 for one from a port */
};

struct burst {
	uint8_t key[DATAPATH_BURST][16]; /* the destination address */
	/*
	 * Where each packet goes next, as a fib_entry. The lookup stage resolves those that are in
	 * a trie.
	 */
	uint32_t next[DATAPATH_BURST];
	/*
	 * Where each frame would start with an untagged Ethernet header, and its length from there.
	 * The EtherType is kept right. The MACs and the mbuf's fields are written only at the end.
	 */
	uint8_t *frame[DATAPATH_BURST];
	uint32_t len[DATAPATH_BURST];
	struct history history;
	struct rte_mbuf **mbuf;

	packet_mask all;
	packet_mask active; /* the stages still work on them */
	packet_mask ip4;
	packet_mask ethernet;    /* a whole frame follows the Ethernet header, to be encapsulated */
	packet_mask stale_mbufs; /* the mbuf's start or length is not yet the frame's */
	packet_mask layer2_done; /* ready to be sent as they are, by burst_egress() */
	packet_mask to_flood;    /* left as for the slow path, but flood.h may take them */
	bool has_copies;         /* the packets are flooded copies, and were not received */

	struct datapath *dp;
	const struct fib_tables *fib;
	/* the port of the receiving device, not of a VLAN on it */
	const struct fib_interface *port;
	struct counter_batch counters;
	struct frame_to_flood floods[DATAPATH_BURST];
} __attribute__((aligned(64)));

/* Starts a burst with no packets. */
ALWAYS_INLINE void burst_init(struct burst *b, struct datapath *dp,
			      const struct fib_interface *port, struct rte_mbuf **mbufs)
{
	values_fill(b->next, UINT64_MAX, 0);
	b->mbuf = mbufs;
	b->all = b->active = b->ip4 = b->ethernet = b->stale_mbufs = b->layer2_done = b->to_flood =
		0;
	b->has_copies = false;
	b->history.unparsed = b->history.tagged = b->history.decapsulated = 0;
	b->history.pushed = b->history.pushed_on_ethernet = 0;
	b->dp = dp;
	b->fib = dp->fib;
	b->port = port;
	b->counters.end = b->counters.records;
}

/* The port or VLAN by which a packet came in. */
ALWAYS_INLINE const struct fib_interface *burst_ingress(const struct burst *b, size_t i)
{
	return mask_has(b->history.tagged, i) ? low_pointer(b->history.vlan_port[i]) : b->port;
}

/* The port or VLAN by which a frame of `layer2_done` leaves. */
ALWAYS_INLINE const struct fib_interface *burst_egress(const struct burst *b, size_t i)
{
	return low_pointer(b->next[i]);
}

/* Copies the values of `packets`. If no values need be `kept`, it is quicker to copy them all. */
ALWAYS_INLINE void history_write(uint32_t *to, const uint32_t *from, packet_mask packets,
				 packet_mask kept)
{
	if (LIKELY(!kept))
		values_copy(to, from);
	else
		FOR_EACH_PACKET(i, packets)
			to[i] = from[i];
}

/* Notes that `packets` are about to get a header or labels, which the entries in `by` give. */
ALWAYS_INLINE void history_prepare_push(struct burst *b, packet_mask packets, const uint32_t *by)
{
	history_write(b->history.pushed_by, by, packets, b->history.pushed);
	history_write(b->history.len_before_push, b->len, packets, b->history.pushed);
}

/* Marks a packet for the slow path, which will go on from its `next` entry. */
ALWAYS_INLINE void to_slow_path(struct burst *b, size_t i)
{
	b->active &= ~mask_of(i);
}

/* Marks packets for the slow path that nothing has changed yet. */
ALWAYS_INLINE void to_slow_path_unparsed(struct burst *b, packet_mask packets)
{
	b->history.unparsed |= packets;
	b->active &= ~packets;
}

/*
 * Moves the start of a frame forward by `bytes`, or back if that is negative. The caller adds the
 * packet to `stale_mbufs`.
 */
ALWAYS_INLINE void burst_move_start(struct burst *b, size_t i, int bytes)
{
	b->frame[i] += bytes;
	b->len[i] -= bytes;
}

ALWAYS_INLINE void burst_move_starts(struct burst *b, packet_mask packets, int bytes)
{
	move_starts(b->frame, b->len, packets, bytes);
}

ALWAYS_INLINE void set_ether_type(uint8_t *frame, enum payload payload)
{
	((struct ether_hdr *)frame)->type = payload_ether_type(payload);
}
