#include "endpoint.h"

#include "datapath/slow/ip/extensions.h"
#include "datapath/slow/ip/icmp.h"
#include "datapath/slow/ip/input.h"
#include "datapath/slow/layer2.h"
#include "datapath/slow/local/deliver.h"
#include "headend.h"
#include "reassembly.h"

#define FIRST_TRACEROUTE_PORT 33434
#define TRACEROUTE_PORTS 256

/*
 * Passes the packet to the SID's table or path. An End.BM has no labels only in `explain`, for
 * another node's SID.
 */
static fib_entry hand_over(struct packet *pkt, const struct fib_sid *sid, const lpm_slot *to)
{
	if (!sid->path)
		TRACE_STEP(pkt, STEP_LOOKED_UP, .vrf = sid->inner_vrf);
	return sid->sid.behavior == CSID_END_BM && sid->count ? headend_push_labels(pkt, sid)
							      : SHARED_LOAD(*to);
}

static void remove_srh(struct packet *pkt, struct chain *chain, const char *flavor)
{
	chain->next_header = pkt->data[chain->at];
	packet_pull(pkt, pop_srh(packet_ip6(pkt), chain->link_at, chain->at));
	if (!pkt->inner_len)
		pkt->insertions = 0;
	TRACE_LINE(pkt, "%s: removed the SRH", flavor);
}

/*
 * Carries the outer ECN field over to the inner packet (RFC 6040 4.2). Returns false if the packet
 * must be dropped.
 */
static bool carry_ecn(struct packet *pkt, enum ecn outer)
{
	bool is_ip4 = pkt->payload == PAYLOAD_IP4;
	unsigned shift = is_ip4 ? 0 : 4;
	enum ecn inner = pkt->data[1] >> shift & ECN_MASK;

	if (inner == ECN_NOT_CAPABLE)
		return outer != ECN_CONGESTED;
	if (outer == ECN_CONGESTED || (outer == ECN_CAPABLE_1 && inner == ECN_CAPABLE_0)) {
		pkt->data[1] = (pkt->data[1] & ~(ECN_MASK << shift)) | outer << shift;
		if (is_ip4)
			ip4_set_checksum(packet_ip4(pkt));
	}
	return true;
}

static fib_entry decapsulate(struct packet *pkt, const struct fib_sid *sid, unsigned at,
			     enum payload payload, uint16_t arg_fe2)
{
	enum ecn outer = ip6_traffic_class(packet_ip6(pkt)) & ECN_MASK;
	struct ip_addr source = packet_source(pkt);

	if (!ip_is_routable(&source))
		return packet_drop(pkt, DROP_BAD_SOURCE);
	packet_pull(pkt, at);
	pkt->payload = payload;
	pkt->ingress = NULL;
	pkt->insertions = 0;
	pkt->vrf = sid->inner_vrf;
	/* A packet that this node encapsulated itself has had its hop limit decremented already. */
	pkt->hop_taken = pkt->inner_len;
	if (pkt->len <= pkt->inner_len)
		pkt->inner_len = pkt->inner_room = 0;
	TRACE_LINE(pkt, "decapsulated");
	TRACE_STEP(pkt, STEP_DECAPSULATED);
	if (payload == PAYLOAD_ETHERNET)
		return layer2_from_core(pkt, sid, arg_fe2);

	enum drop_reason reason = packet_check_ip(pkt);

	if (reason == DROP_NONE && !carry_ecn(pkt, outer))
		reason = DROP_ECN;
	if (reason != DROP_NONE)
		return packet_drop(pkt, reason);
	return hand_over(pkt, sid, sid->decap[packet_family(pkt)]);
}

static bool decapsulates(const struct fib_sid *sid, uint8_t next_header)
{
	if (next_header == PROTOCOL_ETHERNET)
		return sid->sid.behavior >= CSID_END_DX2;
	return (next_header == IPPROTO_IPV6 && sid->decap[IP6]) ||
	       (next_header == IPPROTO_IPIP && sid->decap[IP4]);
}

/* Whether the packet is a UDP traceroute probe, which gets Port Unreachable (RFC 9259 A.2.2). */
static bool is_traceroute(const struct packet *pkt, const struct chain *chain)
{
	return chain->next_header == IPPROTO_UDP && chain->at + UDP_SIZE <= pkt->len &&
	       (uint16_t)(be16toh(load16(pkt->data + chain->at + 2)) - FIRST_TRACEROUTE_PORT) <
		       TRACEROUTE_PORTS;
}

/* Processes the upper-layer header at the last segment (RFC 8986 4.1.1). */
static fib_entry upper_layer(struct packet *pkt, const struct fib_sid *sid,
			     const struct chain *chain, uint16_t arg_fe2)
{
	uint8_t protocol = chain->next_header;

	TRACE_STEP(pkt, STEP_ARRIVED, .next_header = protocol);
	if (decapsulates(sid, protocol))
		return decapsulate(pkt, sid, chain->at,
				   protocol == PROTOCOL_ETHERNET
					   ? PAYLOAD_ETHERNET
					   : (protocol == IPPROTO_IPIP ? PAYLOAD_IP4 : PAYLOAD_IP6),
				   arg_fe2);
	if (SHARED_LOAD(sid->is_address) && local_takes(pkt, protocol) &&
	    memcmp(packet_ip6(pkt)->dst, &sid->sid.addr, sizeof(sid->sid.addr)) == 0)
		return local_upper_layer(pkt, chain);
	if (protocol == IPPROTO_ICMPV6)
		return local_icmp6(pkt, chain->at, /*to_sid=*/true);
	if (protocol == IPPROTO_FRAGMENT)
		return packet_drop(pkt, DROP_LOCAL_FRAGMENT);
	if (is_traceroute(pkt, chain))
		return packet_reject(pkt, DROP_UPPER_LAYER, ERROR_NO_PORT, 0);
	return packet_reject(pkt, DROP_UPPER_LAYER, ERROR_UPPER_LAYER, chain->at);
}

/* Takes a packet that has no segment left. A fragmented tunnel packet is reassembled first. */
static fib_entry arrive(struct packet *pkt, const struct fib_sid *sid, struct chain *chain,
			uint16_t arg_fe2)
{
	if (chain->next_header == IPPROTO_FRAGMENT && chain->at + FRAGMENT_SIZE <= pkt->len &&
	    decapsulates(sid, pkt->data[chain->at]) && !pkt->inner_len) {
		if (!reassembly_add(pkt, chain->at))
			return PACKET_DONE;
		*chain = chain_start(packet_ip6(pkt));
	}
	return upper_layer(pkt, sid, chain, arg_fe2);
}

static bool has_hop_left(const struct packet *pkt)
{
	return pkt->hop_taken || packet_ip6(pkt)->hop_limit > 1;
}

/*
 * Takes the step with the SRH at `chain`, or with no SRH if that is NULL, and sets `next`. Returns
 * false if no segment is left.
 */
static bool step(struct packet *pkt, const struct fib_sid *sid, struct chain *chain,
		 fib_entry *next)
{
	struct ip6_header *ip = packet_ip6(pkt);
	struct csid_srh *srh = chain ? (struct csid_srh *)(pkt->data + chain->at) : NULL;
	struct csid_packet moved = {.srh = srh};
	uint8_t left = srh ? srh->segments_left : 0;
	bool is_service = csid_is_service(sid->sid.behavior);

	memcpy(&moved.destination, ip->dst, sizeof(ip->dst));

	enum csid_outcome outcome =
		is_service ? csid_step(&sid->sid, &moved) : csid_advance(&sid->layout, &moved);

	if (outcome == CSID_ARRIVED)
		return false;
	if (!is_service && !has_hop_left(pkt)) {
		if (srh)
			srh->segments_left = left; /* the error quotes the packet as it came */
		*next = packet_reject(pkt, DROP_HOP_LIMIT, ERROR_HOP_LIMIT, 0);
	} else if (outcome == CSID_NO_ROOM) {
		*next = packet_drop(pkt, DROP_BLOCK_SWAP);
	} else if (outcome == CSID_BAD_SRH) {
		*next = packet_reject(
			pkt, is_service ? DROP_SEGMENTS_LEFT : DROP_BAD_SRH, ERROR_FIELD,
			(uint8_t *)srh - pkt->data + offsetof(struct csid_srh, segments_left));
	} else {
		memcpy(ip->dst, &moved.destination, sizeof(ip->dst));
		if (srh)
			TRACE_LINE(pkt, "destination %s, Segments Left %u", ip6_text(ip->dst).text,
				   srh->segments_left);
		else
			TRACE_LINE(pkt, "destination %s", ip6_text(ip->dst).text);
		TRACE_STEP(pkt, STEP_ADVANCED);
		if (outcome == CSID_FORWARD_POP && chain) {
			remove_srh(pkt, chain, "PSP");
			TRACE_STEP(pkt, STEP_POPPED);
		}
		*next = hand_over(pkt, sid, sid->next);
	}
	return true;
}

static uint16_t arg_fe2_at(const struct packet *pkt, const struct csid_sid *sid, unsigned srh_at)
{
	struct csid_packet arrived = {.srh = srh_at ? (struct csid_srh *)(pkt->data + srh_at)
						    : NULL};

	memcpy(&arrived.destination, packet_ip6(pkt)->dst, sizeof(arrived.destination));
	return sid->behavior == CSID_END_DT2M ? csid_arg_fe2(sid, &arrived) : 0;
}

fib_entry endpoint_process(struct packet *pkt, const struct fib_sid *sid)
{
	const struct csid_sid *own = &sid->sid;
	struct chain chain = chain_start(packet_ip6(pkt));
	unsigned srh_at = 0;
	fib_entry next;

	TRACE_LINE(pkt, "SID %s: %s%s%s", ip6_text(&own->addr).text,
		   csid_behavior_name(own->behavior), own->flavor ? " with " : "",
		   own->flavor ? csid_flavor_name(own->flavor) : "");
	TRACE_STEP(pkt, STEP_AT_SID, .sid = sid);
	packet_count(pkt, sid->counter, pkt->len);

	/* While the argument holds further CSIDs, the SRH is not looked at (RFC 9800 4.1.1). */
	if (step(pkt, sid, NULL, &next))
		return next;
	while (extensions_find_srh(pkt, &chain)) {
		if (chain.next_header != IPPROTO_ROUTING)
			return arrive(pkt, sid, &chain, arg_fe2_at(pkt, own, srh_at));
		if (step(pkt, sid, &chain, &next))
			return next;
		if (own->pops & CSID_USP) {
			remove_srh(pkt, &chain, "USP");
		} else {
			srh_at = chain.at;
			chain_advance(&chain, pkt->data);
		}
	}
	return PACKET_DONE;
}
