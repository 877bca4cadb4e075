/*
 * The slow path's packet, and the operations that all its handlers use.
 *
 * The slow path has every behavior in full, and takes one packet at a time. Each handler returns
 * the FIB entry, or the root of the table, that the packet goes to next. It returns PACKET_DONE
 * once the packet has been sent, queued, consumed or dropped. packet_forward() loops over the
 * handlers.
 */
#pragma once

#include "datapath/common/instance.h"
#include "datapath/common/rewrite.h"

#define PACKET_DONE ((fib_entry)0)
#define MAX_PENDING_COUNTS 12

/* Adds a line to the trace. The arguments are evaluated only for a packet that is traced. */
#define TRACE_LINE(pkt, ...) \
	do { \
		if (UNLIKELY((pkt)->trace) && !(pkt)->trace->has_no_text) \
			trace_add_line((pkt)->trace, __VA_ARGS__); \
	} while (0)

/* Reports a struct trace_step with these fields, if the packet is traced. */
#define TRACE_STEP(pkt, ...) \
	do { \
		if (UNLIKELY((pkt)->trace)) \
			packet_trace_step(pkt, &(struct trace_step){__VA_ARGS__}); \
	} while (0)

/* A count for a SID or a policy, which is made only if the packet is not dropped (RFC 8986 6). */
struct pending_count {
	uint32_t bytes;
	uint32_t counter;
};

struct packet {
	struct datapath *dp;
	struct rte_mbuf *mbuf; /* NULL if the bytes are in a scratch buffer */
	uint8_t *data;         /* contiguous, from the outermost header still of interest */
	uint32_t len;
	enum payload payload;

	const struct fib_interface *ingress; /* NULL once decapsulated, and for our own packets */
	const struct fib_vrf *vrf;           /* the VRF that it arrived in */
	struct mac_addr from_mac;
	struct mac_addr to_mac;
	uint16_t priority; /* the priority bits of the VLAN tag that it will leave with */
	bool link_multicast;
	bool to_anycast;
	bool originated;
	bool is_control; /* it keeps a neighbor, a routing session or a probed list up */
	bool hop_taken;
	uint8_t level;
	uint8_t nesting;
	uint8_t choices;
	uint8_t insertions; /* SRHs that this node has put into the packet as it came */

	/*
	 * While the packet has a header that this node pushed: what is inside, and the entry that
	 * steered it.
	 */
	enum payload inner_payload;
	uint32_t inner_len;
	uint32_t inner_room; /* the longest inner packet that a learned path MTU allows, or 0 */
	fib_entry steered_by;

	uint64_t flow; /* the flow hash of the whole packet, in a fragment; else 0 */
	uint32_t ping_word;
	struct trace *trace;
	unsigned pending_count;
	struct pending_count pending_counts[MAX_PENDING_COUNTS];
};

ALWAYS_INLINE struct ip6_header *packet_ip6(const struct packet *pkt)
{
	return (struct ip6_header *)pkt->data;
}

ALWAYS_INLINE struct ip4_header *packet_ip4(const struct packet *pkt)
{
	return (struct ip4_header *)pkt->data;
}

ALWAYS_INLINE enum ip_family packet_family(const struct packet *pkt)
{
	return pkt->payload == PAYLOAD_IP4 ? IP4 : IP6;
}

ALWAYS_INLINE struct ip_addr packet_source(const struct packet *pkt)
{
	return pkt->payload == PAYLOAD_IP4 ? ip_from(IP4, packet_ip4(pkt)->src)
					   : ip_from(IP6, packet_ip6(pkt)->src);
}

ALWAYS_INLINE struct ip_addr packet_destination(const struct packet *pkt)
{
	return pkt->payload == PAYLOAD_IP4 ? ip_from(IP4, packet_ip4(pkt)->dst)
					   : ip_from(IP6, packet_ip6(pkt)->dst);
}

ALWAYS_INLINE void packet_pull(struct packet *pkt, unsigned size)
{
	pkt->data += size;
	pkt->len -= size;
}

ALWAYS_INLINE void pop_vlan(struct packet *pkt)
{
	move_macs(pkt->data + VLAN_TAG_SIZE, pkt->data);
	packet_pull(pkt, VLAN_TAG_SIZE);
}

/* Makes sure of `size` free bytes before `data`, which may move. */
void packet_make_room(struct packet *pkt, unsigned size);
/* Grows the packet at its front, and returns the new start. */
uint8_t *packet_push(struct packet *pkt, unsigned size);
/* Copies the packet into its scratch buffer, which has room for any headers, and frees its mbuf. */
void packet_to_scratch(struct packet *pkt);
/*
 * Makes the packet an mbuf with exactly its bytes. If that fails, it drops the packet and returns
 * false.
 */
bool packet_to_mbuf(struct packet *pkt);
/*
 * Starts a packet of the node's own, with `len` unwritten bytes. `cause` is the packet that it
 * answers, or NULL. Returns false, after counting a drop, if causes nest too deeply.
 */
bool packet_create(struct packet *pkt, struct datapath *dp, const struct packet *cause,
		   enum payload payload, unsigned len);
/* Adds a pending count, which is made when the packet is sent or consumed. */
void packet_count(struct packet *pkt, uint32_t counter, uint32_t bytes);
/* Each of these two ends the packet, counts that, and returns PACKET_DONE. */
fib_entry packet_drop(struct packet *pkt, enum drop_reason reason);
fib_entry packet_consume(struct packet *pkt);
/*
 * Adds the VLAN tag of `interface` to an Ethernet frame, and returns its mbuf. NULL if it was
 * dropped.
 */
struct rte_mbuf *packet_finish(struct packet *pkt, const struct fib_interface *interface);
/* Sends an Ethernet frame on `interface`. */
fib_entry packet_transmit(struct packet *pkt, const struct fib_interface *interface);
/* Sends with a new Ethernet header and no lookup. */
fib_entry packet_transmit_to(struct packet *pkt, const struct fib_interface *interface,
			     const struct mac_addr *mac, uint16_t ether_type);
/*
 * Forwards a packet of the node's own from `entry`. It calls packet_forward() through a pointer, so
 * that the handlers and the loop over them do not include one another.
 */
void packet_send_on(struct packet *pkt, fib_entry entry);

uint64_t packet_flow(const struct packet *pkt);
/* Gives the packet back the hop that this node has taken, as an ICMP error must quote it. */
void packet_return_hop(struct packet *pkt);
/* Removes every header that this node has pushed or inserted. Returns how many bytes that was. */
unsigned packet_unwrap(struct packet *pkt);
void packet_trace_step(const struct packet *pkt, struct trace_step *step);

/* Returns the root of the VRF's table for the packet's family, and traces the lookup. */
ALWAYS_INLINE fib_entry packet_look_up(const struct packet *pkt, const struct fib_vrf *vrf)
{
	TRACE_STEP(pkt, STEP_LOOKED_UP, .vrf = vrf);
	return vrf_root(vrf, packet_family(pkt));
}
