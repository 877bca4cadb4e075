#include "punt.h"

#include "datapath/common/header_chain.h"
#include "datapath/slow/neighbor/messages.h"
#include "dhcp.h"

#define ETHER_LONGEST_LENGTH 1500
#define ETHER_JUMBO_LLC 0x8870
#define LLC_ISO 0xfefe
#define PROTOCOL_OSPF 89
#define TCP_FLAGS_AT 13
#define TCP_SYN_OR_RST 0x06

const struct punt_class_limit punt_classes[PUNT_CLASS_COUNT] = {
	[PUNT_BFD] = {"bfd", 20000},           [PUNT_ISIS] = {"isis", 10000},
	[PUNT_BGP] = {"bgp", 50000},           [PUNT_NEIGHBOR] = {"neighbor", 2000},
	[PUNT_LINK] = {"link", 5000},          [PUNT_NEW_SESSION] = {"new-session", 2000},
	[PUNT_OTHER] = {"other", 20000},       [PUNT_SOLICITATION] = {"solicitation", 2000},
	[PUNT_MULTICAST] = {"multicast", 5000}};

struct transport {
	uint8_t protocol;
	const uint8_t *header; /* NULL unless its first eight bytes are there */
	unsigned len;
};

static struct transport transport_of(const struct packet *pkt)
{
	struct chain chain = chain_start(packet_ip6(pkt));
	bool is_whole;

	if (pkt->payload == PAYLOAD_IP4) {
		chain = (struct chain){packet_ip4(pkt)->protocol, ip4_header_size(packet_ip4(pkt))};
		is_whole = !(packet_ip4(pkt)->fragment & htobe16(IP4_OFFSET_MASK));
	} else {
		is_whole = chain_skip_all(pkt->data, pkt->len, &chain);
	}
	return (struct transport){chain.next_header,
				  is_whole && chain.at + 8 <= pkt->len ? pkt->data + chain.at
								       : NULL,
				  pkt->len - chain.at};
}

/*
 * Returns PUNT_BFD or PUNT_BGP with the session's `fingerprint`, or else PUNT_OTHER. The
 * fingerprint is the same for both directions, and never 0.
 */
static enum punt_class session_of(const struct packet *pkt, const struct transport *transport,
				  bool is_outbound, uint32_t *fingerprint)
{
	if (!transport->header)
		return PUNT_OTHER;

	uint16_t from = be16toh(load16(transport->header)),
		 to = be16toh(load16(transport->header + 2));
	bool is_bfd = transport->protocol == IPPROTO_UDP &&
		      (to == PORT_BFD || to == PORT_BFD + 1 || to == PORT_BFD_MULTIHOP);

	if (!is_bfd && (transport->protocol != IPPROTO_TCP || (from != PORT_BGP && to != PORT_BGP)))
		return PUNT_OTHER;

	struct ip_addr source = packet_source(pkt), destination = packet_destination(pkt);
	struct WIRE {
		struct ip_addr peer, own;
		uint16_t peer_port, own_port;
	} key = {is_outbound ? destination : source, is_outbound ? source : destination,
		 is_bfd || is_outbound ? to : from, is_bfd || !is_outbound ? to : from};

	*fingerprint = hash_bytes(&key, sizeof(key)) | 1U << 31;
	return is_bfd ? PUNT_BFD : PUNT_BGP;
}

static uint32_t *session_slot(const struct datapath *dp, uint32_t fingerprint)
{
	return &dp->options.sessions->fingerprints[fingerprint % PUNT_SESSIONS];
}

/*
 * BFD and BGP get their own class only in a session in which the kernel has sent something, so that
 * a flood would have to guess its addresses and ports.
 */
static enum punt_class class_of_ip(const struct packet *pkt)
{
	struct transport transport = transport_of(pkt);
	struct ip_addr to = packet_destination(pkt);
	uint32_t fingerprint = 0;
	enum punt_class class = session_of(pkt, &transport, /*is_outbound=*/false, &fingerprint);

	if (class != PUNT_OTHER)
		return SHARED_LOAD(*session_slot(pkt->dp, fingerprint)) == fingerprint
			       ? class
			       : PUNT_NEW_SESSION;
	if (transport.protocol == IPPROTO_ICMPV6 && transport.header &&
	    *transport.header == ICMP6_ADVERTISEMENT)
		return PUNT_NEIGHBOR;
	if (transport.protocol == IPPROTO_ICMPV6 && transport.header &&
	    *transport.header == ICMP6_SOLICITATION)
		return PUNT_SOLICITATION;
	if (transport.protocol == PROTOCOL_OSPF || ip_is_group_of_link(&to))
		return PUNT_LINK;
	return pkt->link_multicast ? PUNT_MULTICAST : PUNT_OTHER;
}

/*
 * A packet with no ingress port, such as a decapsulated one, enters the kernel by its VRF's device
 * or first port.
 */
static fib_entry punt(struct packet *pkt, enum punt_class class, uint16_t ether_type)
{
	struct datapath *dp = pkt->dp;
	uint32_t vrf_index = pkt->ingress ? 0 : SHARED_LOAD(pkt->vrf->host_index);
	const struct fib_interface *port =
		pkt->ingress
			?: (vrf_index ? fib_interface_at(dp->fib, 0, 0)
				      : SHARED_LOAD(pkt->vrf->first_port));
	uint32_t rate = punt_classes[class].rate;

	if (!port)
		return packet_drop(pkt, DROP_UPPER_LAYER);
	if (!token_bucket_take(&dp->punt_full_at[pkt->ingress ? port->device : MAX_DEVICES][class],
			       dp->now, rate, PUNT_BURST)) {
		count_up(&dp->stats.punt_limited[class], 1);
		return packet_drop(pkt, DROP_HOST_RATE);
	}

	struct ether_hdr header = {port->mac, pkt->from_mac, htobe16(ether_type)};

	if (vrf_index)
		memcpy(&header.dst, &(uint64_t){SHARED_LOAD(pkt->vrf->host_mac)},
		       sizeof(header.dst));
	if (pkt->ingress && (pkt->link_multicast || fib_has_macvlan(port, &pkt->to_mac)))
		header.dst = pkt->to_mac;
	memcpy(packet_push(pkt, ETHER_SIZE), &header, ETHER_SIZE);
	if (port->vlan)
		push_vlan(packet_push(pkt, VLAN_TAG_SIZE) + VLAN_TAG_SIZE, port->vlan);
	if (!packet_to_mbuf(pkt))
		return PACKET_DONE;
	if (!dp->options.punt(dp->options.context, class, port->device, vrf_index, pkt->mbuf)) {
		count_up(&dp->stats.punt_overflowed[class], 1);
		return packet_drop(pkt, DROP_HOST_FULL);
	}
	pkt->mbuf = NULL;
	TRACE_LINE(pkt, "to the host, as %s", punt_classes[class].name);
	count_up(&dp->stats.punted[class], 1);
	return packet_consume(pkt);
}

static fib_entry end_here(struct packet *pkt, enum drop_reason reason)
{
	return reason == DROP_NONE ? packet_consume(pkt) : packet_drop(pkt, reason);
}

fib_entry punt_ip(struct packet *pkt, enum drop_reason reason)
{
	if (!can_punt(pkt))
		return end_here(pkt, reason);
	packet_return_hop(pkt); /* BGP and BFD check the hop limit (RFC 5082) */
	return punt(pkt, class_of_ip(pkt), pkt->payload == PAYLOAD_IP4 ? ETHER_IP4 : ETHER_IP6);
}

fib_entry punt_payload(struct packet *pkt, uint16_t ether_type, enum drop_reason reason)
{
	bool is_llc = ether_type <= ETHER_LONGEST_LENGTH || ether_type == ETHER_JUMBO_LLC;

	if (!can_punt(pkt))
		return end_here(pkt, reason);
	if (is_llc && pkt->len >= 2 && load16(pkt->data) == LLC_ISO)
		return punt(pkt, PUNT_ISIS, ether_type);
	if (ether_type != ETHER_ARP)
		return punt(pkt, PUNT_LINK, ether_type);

	const struct arp_message *arp = (const void *)pkt->data;
	bool asks = arp->operation == htobe16(ARP_REQUEST) &&
		    memcmp(arp->sender, arp->target, sizeof(arp->target)) != 0;

	return punt(pkt, asks ? PUNT_SOLICITATION : PUNT_NEIGHBOR, ether_type);
}

/*
 * Remembers the BFD or BGP session of a packet from the kernel. A SYN or a reset does not count,
 * since anybody can make the kernel send one.
 */
static void note_session(struct packet *pkt, uint16_t ether_type)
{
	pkt->payload = ether_type == ETHER_IP4 ? PAYLOAD_IP4 : PAYLOAD_IP6;
	if ((ether_type != ETHER_IP4 && ether_type != ETHER_IP6) || pkt->len < IP6_SIZE)
		return;

	struct transport transport = transport_of(pkt);
	uint32_t fingerprint = 0;
	enum punt_class class = session_of(pkt, &transport, /*is_outbound=*/true, &fingerprint);

	if (class == PUNT_BFD || (class == PUNT_BGP && transport.len > TCP_FLAGS_AT &&
				  !(transport.header[TCP_FLAGS_AT] & TCP_SYN_OR_RST)))
		SHARED_STORE(*session_slot(pkt->dp, fingerprint), fingerprint);
}

/* Whether a packet from the kernel, without its Ethernet header, is control traffic. */
static bool is_control(const struct packet *pkt, uint16_t ether_type)
{
	if (ether_type != ETHER_IP4 && ether_type != ETHER_IP6)
		return ether_type != ETHER_MPLS;
	return pkt->len >= IP6_SIZE && (dscp_of(packet_family(pkt), pkt->data) >= DSCP_CS6 ||
					class_of_ip(pkt) != PUNT_OTHER);
}

void inject_frame(struct datapath *dp, unsigned device, struct rte_mbuf *mbuf)
{
	struct packet pkt = {.dp = dp,
			     .mbuf = mbuf,
			     .data = rte_pktmbuf_mtod(mbuf, uint8_t *),
			     .len = mbuf->data_len};
	const struct vlan_ether_hdr *frame = (const void *)pkt.data;
	bool is_tagged = pkt.len >= sizeof(*frame) && frame->ether.type == htobe16(ETHER_VLAN);
	const struct fib_interface *port = fib_interface_at(
		dp->fib, device, is_tagged ? be16toh(frame->tag) & VLAN_ID_MASK : 0);

	count_up(&dp->stats.originated, 1);
	if (pkt.len < ETHER_SIZE || !port || !fib_routes(port)) {
		packet_drop(&pkt, port ? DROP_UNEXPECTED : DROP_UNKNOWN_VLAN);
		return;
	}
	if (is_tagged)
		pop_vlan(&pkt);
	if (pkt.len - ETHER_SIZE > port->mtu) {
		packet_drop(&pkt, DROP_TOO_BIG);
		return;
	}

	struct packet inner = pkt;

	packet_pull(&inner, ETHER_SIZE);
	note_session(&inner, be16toh(((const struct ether_hdr *)pkt.data)->type));
	pkt.is_control = is_control(&inner, be16toh(((const struct ether_hdr *)pkt.data)->type));
	dhcp_note_request(dp, device, pkt.data, pkt.len);
	count_up(&dp->stats.injected, 1);
	packet_transmit(&pkt, port);
}
