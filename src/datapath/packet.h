/*
 * One packet at a time: every behavior in full, for what the burst loops pass on. A handler
 * returns the entry, or the root of the table, that the packet goes to next, or else PACKET_DONE.
 */
#pragma once

#include "datapath/ip/rewrite.h"
#include "state.h"

#define PACKET_DONE ((fib_entry)0)
#define PACKET_CREDITS 12
#define ICMP_HOP_LIMIT 64

/* Adds a line to the trace. The arguments are evaluated only for a packet that is traced. */
#define NOTE(pkt, ...) \
	do { \
		if (UNLIKELY((pkt)->story)) \
			tap_note((pkt)->story, __VA_ARGS__); \
	} while (0)

/* RFC 8986 6: counted only once it is known that the packet is not dropped. */
struct credit {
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
	const struct fib_vrf *vrf;           /* that it came in by */
	struct mac_addr from_mac;
	bool link_multicast;
	bool originated;
	bool hop_taken;
	uint8_t level;
	uint8_t nesting;

	/* While it wears a header that this node pushed: what is under that, and what chose it. */
	enum payload inner_payload;
	uint32_t inner_len;
	fib_entry steered_by;

	uint64_t flow; /* a fragment keeps the hash of its whole; else 0 */
	uint32_t ping_word;
	struct tap_record *story;
	unsigned credit_count;
	struct credit credits[PACKET_CREDITS];
};

/* An ICMP error in either family. */
enum error_kind {
	ERROR_NO_ROUTE,
	ERROR_NO_HOST,
	ERROR_NO_PORT,
	ERROR_TOO_BIG, /* with an MTU */
	ERROR_HOP_LIMIT,
	ERROR_FIELD, /* these three with a pointer */
	ERROR_OPTION,
	ERROR_UPPER_LAYER,
};

/* The extension headers of an IPv6 packet, as far as they have been read. */
struct chain {
	uint8_t next_header;
	unsigned at;      /* of that header */
	unsigned link_at; /* of the field that names it */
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

ALWAYS_INLINE fib_entry vrf_root(const struct fib_vrf *vrf, enum ip_family family)
{
	return SHARED_LOAD(vrf->routes[family].root);
}

ALWAYS_INLINE void packet_pull(struct packet *pkt, unsigned size)
{
	pkt->data += size;
	pkt->len -= size;
}

ALWAYS_INLINE void pop_vlan(struct packet *pkt)
{
	memmove(pkt->data + VLAN_TAG_SIZE, pkt->data, 2 * sizeof(struct mac_addr));
	packet_pull(pkt, VLAN_TAG_SIZE);
}

ALWAYS_INLINE struct chain chain_start(const struct ip6_header *ip)
{
	return (struct chain){ip->next_header, IP6_SIZE, offsetof(struct ip6_header, next_header)};
}

ALWAYS_INLINE void chain_advance(struct chain *chain, const uint8_t *ip)
{
	*chain = (struct chain){ip[chain->at], chain->at + extension_size(ip + chain->at),
				chain->at};
}

/* packet.c: buffers, and the ways in which a packet ends. */
/* Makes sure of `size` free bytes before `data`, which may move. */
void packet_make_room(struct packet *pkt, unsigned size);
uint8_t *packet_push(struct packet *pkt, unsigned size);
void packet_to_scratch(struct packet *pkt);
/* A new packet of `len` unwritten bytes. `cause` may be NULL. False if causes nest too deeply. */
bool packet_create(struct packet *pkt, struct datapath *dp, const struct packet *cause,
		   enum payload payload, unsigned len);
void packet_credit(struct packet *pkt, uint32_t counter, uint32_t bytes);
fib_entry packet_drop(struct packet *pkt, enum drop_reason reason);
fib_entry packet_consume(struct packet *pkt);
/* For an Ethernet frame: tags it for `interface` and returns it, or drops it and returns NULL. */
struct rte_mbuf *packet_finish(struct packet *pkt, const struct fib_interface *interface);
fib_entry packet_transmit(struct packet *pkt, const struct fib_interface *interface);
/* Sends with a new Ethernet header and no lookup. */
fib_entry packet_transmit_to(struct packet *pkt, const struct fib_interface *interface,
			     const struct mac_addr *mac, uint16_t ether_type);

/* input.c */
void packet_receive(struct datapath *dp, unsigned device, struct rte_mbuf *mbuf,
		    struct tap_record *story);
/* Checks the IP header, and cuts off what follows the packet. */
enum drop_reason packet_check_ip(struct packet *pkt);

/* forward.c */
void packet_forward(struct packet *pkt, fib_entry entry);
uint64_t packet_flow(const struct packet *pkt);
/* Takes this visit's one hop, or sends Time Exceeded and returns false. */
bool packet_take_hop(struct packet *pkt);
void packet_return_hop(struct packet *pkt);

/* headend.c */
fib_entry headend_encapsulate(struct packet *pkt, fib_entry entry);
fib_entry headend_push_labels(struct packet *pkt, const struct fib_sid *sid);
/* Takes off all that this node pushed, and returns its size. */
unsigned headend_undo(struct packet *pkt);

/* fragment.c */
fib_entry fragment_ip4(struct packet *pkt, fib_entry entry, unsigned mtu);

/* extensions.c */
/* Moves on to the next SRH or the upper layer; false if the packet has ended. */
bool chain_find_srh(struct packet *pkt, struct chain *chain);
/* Moves to the upper layer of a packet that is not ours; false if that cannot be seen. */
bool chain_skip_all(const uint8_t *ip, unsigned len, struct chain *chain);

/* endpoint.c */
fib_entry endpoint_process(struct packet *pkt, const struct fib_sid *sid);

/* layer2.c */
fib_entry layer2_from_port(struct packet *pkt, const struct fib_interface *port);
fib_entry layer2_from_core(struct packet *pkt, const struct config_sid *sid, uint16_t arg_fe2);

/* local.c */
fib_entry local_deliver(struct packet *pkt);
/* An ICMPv6 message at offset `at`, for a SID or else an address. */
fib_entry local_icmp6(struct packet *pkt, unsigned at, bool to_sid);

/* icmp.c */
/* Drops the packet and, where that is allowed, tells its source. */
fib_entry packet_reject(struct packet *pkt, enum drop_reason reason, enum error_kind kind,
			uint32_t parameter);
void icmp_report(const struct packet *about, enum error_kind kind, uint32_t parameter);
bool icmp_is_error(enum ip_family family, uint8_t type);
/* Puts an IP header before an ICMP message, and sets the checksums. */
void icmp_wrap(struct packet *pkt, const struct ip_addr *source, const struct ip_addr *destination,
	       uint8_t hop_limit);
/* Sends a wrapped message back the way that `cause` came. */
void icmp_answer(struct packet *pkt, const struct packet *cause);

/* relay.c: `error` is an ICMPv6 error of `len` bytes in `pkt`. Returns whether it was of use. */
bool relay_error(const struct packet *pkt, const struct icmp_header *error, unsigned len);

/* ping.c */
void ping_send(struct datapath *dp, const struct datapath_request *request);
/* Passes on an echo reply, or an error about an echo request. Returns whether it was of use. */
bool ping_hear(const struct packet *pkt, const struct icmp_header *icmp, unsigned len);

/* neighbor.c */
fib_entry neighbor_input_nd(struct packet *pkt, unsigned at);
fib_entry neighbor_input_arp(struct packet *pkt);
void neighbor_solicit(struct datapath *dp, const struct datapath_request *request);

/* hold.c */
fib_entry hold_for_neighbor(struct packet *pkt, const struct fib_interface *interface,
			    const struct ip_addr *neighbor, bool is_known);
