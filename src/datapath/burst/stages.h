/*
 * A burst between its stages. Packets keep their places, so they leave in the order they came.
 * A stage that meets a rare case leaves the packet as it is, and the last stage passes it on.
 */
#pragma once

#include "datapath/packet.h"

#if defined(__AVX2__) && !defined(BURST_PORTABLE)
#include "vector/x86.h"
#else
#include "vector/portable.h"
#endif

_Static_assert(__BYTE_ORDER == __LITTLE_ENDIAN, "numbers are moved into vectors as they lie");

/* Enough for a choice of list, a push, one of our own SIDs and a choice of path. */
#define BURST_ROUNDS 4

/* Entries of packets that the stages are done with. */
enum {
	BURST_UNREAD = FIB_OTHER + 16 * POOL_LINE, /* still exactly as received */
	BURST_PARKED = FIB_OTHER + 17 * POOL_LINE, /* its real entry is in `parked` */
};

#define DECAPSULATED 1U

/* What the rest of the datapath needs to know if it takes a packet over. All zero at first. */
struct history {
	/* The interface of its VLAN; or if it was decapsulated, its VRF plus DECAPSULATED. */
	uint32_t origin;
	uint32_t inner_len; /* if a header was pushed */
};

/* With 8 bytes for each packet in nearly every array, a loop needs just one index register. */
struct burst {
	uint8_t key[DATAPATH_BURST][16]; /* the destination address */
	/* A root before a lookup, and its result after. A zero follows the last, to end every run.
	 */
	fib_entry entry[DATAPATH_BURST + 8];
	uint8_t *frame[DATAPATH_BURST];
	size_t len[DATAPATH_BURST]; /* of the frame */
	struct history history[DATAPATH_BURST];
	/* From burst_credit(): the latest round's, and then the others' from the first on. */
	uint64_t credit[BURST_ROUNDS][DATAPATH_BURST];
	fib_entry parked[DATAPATH_BURST];
	const struct fib_encap *steered_by[DATAPATH_BURST];
	struct rte_mbuf *mbuf[DATAPATH_BURST];
	const struct fib_tables *fib;
	const struct fib_interface *port;
} __attribute__((aligned(64)));

ALWAYS_INLINE uint64_t burst_credit(uint32_t counter, size_t frame_len)
{
	return ((uint64_t)counter << 32) - ETHER_SIZE + frame_len;
}

ALWAYS_INLINE fib_entry burst_park(struct burst *b, size_t i)
{
	b->parked[i] = b->entry[i];
	return BURST_PARKED;
}

/* Moves the start of a frame on by `bytes`, or back. */
ALWAYS_INLINE void burst_move_start(struct burst *b, size_t i, ptrdiff_t bytes)
{
	struct rte_mbuf *mbuf = b->mbuf[i];
	uint8_t *frame = b->frame[i] + bytes;
	size_t len = b->len[i] - bytes;

	mbuf->data_off += bytes;
	mbuf->pkt_len = len;
	mbuf->data_len = len;
	b->len[i] = len;
	b->frame[i] = frame;
}

ALWAYS_INLINE void set_ether_type(uint8_t *frame, enum payload payload)
{
	((struct ether_hdr *)frame)->type = payload_ether_type(payload);
}

ALWAYS_INLINE enum payload payload_of(const uint8_t *frame)
{
	return ((const struct ether_hdr *)frame)->type == htobe16(ETHER_IP4) ? PAYLOAD_IP4
									     : PAYLOAD_IP6;
}
