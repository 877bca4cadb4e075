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
#define BURST_STEPS (LEDGER_PAGES - 1)
/* What the stages may push. The rest of the headroom is for a tag. */
#define BURST_PUSH_ROOM (RTE_PKTMBUF_HEADROOM - VLAN_TAG_SIZE)

struct burst {
	uint8_t key[DATAPATH_BURST][16]; /* the destination address */
	uint32_t entry[DATAPATH_BURST];  /* a root before a lookup, and its result after */
	/*
	 * Where an untagged Ethernet header starts, and the length from there. Its type is kept
	 * right. Its MACs and the mbuf's fields are written last.
	 */
	uint8_t *frame[DATAPATH_BURST];
	uint32_t len[DATAPATH_BURST];
	struct rte_mbuf **mbuf;

	set all;
	set live; /* those that the stages still work on */
	set ip4;
	set ethernet; /* these carry a whole frame after that header */
	set moved;    /* their mbufs are out of date */
	set finished; /* frames that are whole, with their device in `entry` */

	/* What the rest of the datapath needs to know if it takes a packet over. */
	set unread; /* still exactly as received */
	set tagged; /* their interfaces are on the ledger's first page */
	set pushed;
	set pushed_on_ethernet;

	struct datapath *dp;
	const struct fib_tables *fib;
	const struct fib_interface *port;
	struct ledger ledger;
} __attribute__((aligned(64)));

ALWAYS_INLINE const struct fib_interface *burst_ingress(const struct burst *b, size_t i)
{
	return set_has(b->tagged, i) ? low_pointer(b->ledger.pages[0].object[i]) : b->port;
}

/* The packet keeps its entry, from which the rest of the datapath goes on. */
ALWAYS_INLINE void burst_park(struct burst *b, size_t i)
{
	b->live &= ~set_of(i);
}

ALWAYS_INLINE void burst_leave_unread(struct burst *b, set packets)
{
	b->unread |= packets;
	b->live &= ~packets;
}

/* Moves the start of a frame on by `bytes`, or back. The caller adds it to `moved`. */
ALWAYS_INLINE void burst_move_start(struct burst *b, size_t i, int bytes)
{
	b->frame[i] += bytes;
	b->len[i] -= bytes;
}

ALWAYS_INLINE void burst_move_starts(struct burst *b, set packets, int bytes)
{
	set_move_starts(b->frame, b->len, packets, bytes);
}

ALWAYS_INLINE void set_ether_type(uint8_t *frame, enum payload payload)
{
	((struct ether_hdr *)frame)->type = payload_ether_type(payload);
}
