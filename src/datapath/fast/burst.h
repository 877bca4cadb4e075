/*
 * A burst between its stages. Each stage takes the set of packets that need its kind of work, and
 * loads each packet's own parameters. Packets keep their places, so they leave in the order they
 * came. A stage that meets a rare case leaves the packet as it is, and the last stage passes it on.
 */
#pragma once

#include "counter_batch.h"
#include "datapath/slow/packet.h"

_Static_assert(__BYTE_ORDER == __LITTLE_ENDIAN, "numbers are moved into vectors as they lie");

#define NOINLINE __attribute__((noinline))

/* Enough for a push, some of our own SIDs, and choices among lists and recursive paths. */
#define MAX_STAGES (MAX_COUNTER_RECORDS - 1)
/* What the stages may push. The rest of the headroom is for a tag. */
#define BURST_PUSH_ROOM (RTE_PKTMBUF_HEADROOM - VLAN_TAG_SIZE)

struct burst {
	uint8_t key[DATAPATH_BURST][16]; /* the destination address */
	uint32_t next[DATAPATH_BURST];   /* a root before a lookup, and its result after */
	/*
	 * Where an untagged Ethernet header starts, and the length from there. Its type is kept
	 * right. Its MACs and the mbuf's fields are written last.
	 */
	uint8_t *frame[DATAPATH_BURST];
	uint32_t len[DATAPATH_BURST];
	struct rte_mbuf **mbuf;

	packet_mask all;
	packet_mask active; /* those that the stages still work on */
	packet_mask ip4;
	packet_mask ethernet;    /* these carry a whole frame after that header */
	packet_mask stale_mbufs; /* their mbufs are out of date */
	packet_mask layer2_done; /* frames that are whole, with their device in `entry` */

	/* What the rest of the datapath needs to know if it takes a packet over. */
	packet_mask unparsed; /* still exactly as received */
	packet_mask tagged;   /* their interfaces are on the ledger's first page */
	packet_mask pushed;
	packet_mask pushed_on_ethernet;

	struct datapath *dp;
	const struct fib_tables *fib;
	const struct fib_interface *port;
	struct counter_batch counters;
} __attribute__((aligned(64)));

ALWAYS_INLINE const struct fib_interface *burst_ingress(const struct burst *b, size_t i)
{
	return mask_has(b->tagged, i) ? low_pointer(b->counters.records[0].object[i]) : b->port;
}

/* The packet keeps its entry, from which the rest of the datapath goes on. */
ALWAYS_INLINE void to_slow_path(struct burst *b, size_t i)
{
	b->active &= ~mask_of(i);
}

ALWAYS_INLINE void to_slow_path_unparsed(struct burst *b, packet_mask packets)
{
	b->unparsed |= packets;
	b->active &= ~packets;
}

/* Moves the start of a frame on by `bytes`, or back. The caller adds it to `moved`. */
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
