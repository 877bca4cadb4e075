/* A received frame: its port, its addresses and the soundness of its IP header. */
#include "datapath/packet.h"

static enum drop_reason check_ip6(struct packet *pkt)
{
	const struct ip6_header *ip = packet_ip6(pkt);

	if (pkt->len < IP6_SIZE)
		return DROP_TRUNCATED;
	if (pkt->data[0] >> 4 != 6)
		return DROP_BAD_HEADER;
	if (pkt->len < IP6_SIZE + be16toh(ip->payload_len))
		return DROP_TRUNCATED;
	pkt->len = IP6_SIZE + be16toh(ip->payload_len);
	return DROP_NONE;
}

/* RFC 1812 5.2.2 */
static enum drop_reason check_ip4(struct packet *pkt)
{
	const struct ip4_header *ip = packet_ip4(pkt);

	if (pkt->len < IP4_SIZE)
		return DROP_TRUNCATED;
	if (ip->version_ihl >> 4 != 4 || ip4_header_size(ip) < IP4_SIZE ||
	    be16toh(ip->total_len) < ip4_header_size(ip))
		return DROP_BAD_HEADER;
	if (pkt->len < be16toh(ip->total_len))
		return DROP_TRUNCATED;
	pkt->len = be16toh(ip->total_len);
	return checksum_of(ip, ip4_header_size(ip), 0) ? DROP_BAD_CHECKSUM : DROP_NONE;
}

enum drop_reason packet_check_ip(struct packet *pkt)
{
	enum drop_reason reason = pkt->payload == PAYLOAD_IP4 ? check_ip4(pkt) : check_ip6(pkt);

	if (reason == DROP_NONE && pkt->story) {
		struct ip_addr source = packet_source(pkt), destination = packet_destination(pkt);

		NOTE(pkt, "%s > %s, hop limit %u, in VRF %s", ip_text(&source).text,
		     ip_text(&destination).text,
		     source.family == IP4 ? packet_ip4(pkt)->ttl : packet_ip6(pkt)->hop_limit,
		     config_name(&pkt->dp->fib->config->vrfs, pkt->vrf - pkt->dp->fib->vrfs));
	}
	return reason;
}

/* Link-local destinations are in no table: the same one may be ours on one link only. */
static bool is_for_this_link(const struct packet *pkt)
{
	static const uint8_t all_nodes[16] = {0xff, 0x02, [15] = 1};
	static const uint8_t solicited_node[13] = {0xff, 0x02, [11] = 1, 0xff};
	struct ip_addr to = packet_destination(pkt);

	if (ip_is_link_local(&to))
		return fib_has_address(pkt->ingress, &to);
	return to.family == IP6 && (memcmp(to.bytes, all_nodes, sizeof(all_nodes)) == 0 ||
				    memcmp(to.bytes, solicited_node, sizeof(solicited_node)) == 0);
}

static fib_entry receive_ip(struct packet *pkt, enum payload payload)
{
	pkt->payload = payload;

	enum drop_reason reason = packet_check_ip(pkt);

	if (reason != DROP_NONE)
		return packet_drop(pkt, reason);
	if (pkt->ingress->edge && payload == PAYLOAD_IP6 &&
	    touches_domain(pkt->dp->fib, packet_ip6(pkt)))
		return packet_drop(pkt, DROP_EDGE);
	if (is_for_this_link(pkt))
		return local_deliver(pkt);

	struct ip_addr to = packet_destination(pkt);

	/* RFC 1812 5.3.4: every router on the link would forward its own copy. */
	if (pkt->link_multicast && !pkt->dp->options.any_mac && ip_is_unicast(&to))
		return packet_drop(pkt, DROP_NOT_OUR_MAC);
	return vrf_root(pkt->vrf, to.family);
}

/* Takes off a tag that selects a VLAN interface. Any other tag stays on the frame. */
static const struct fib_interface *find_interface(struct packet *pkt, unsigned device)
{
	const struct vlan_ether_hdr *frame = (const void *)pkt->data;
	const struct fib_interface *port = pkt->dp->fib->devices[device];

	if (frame->ether.type != htobe16(ETHER_VLAN) || pkt->len < sizeof(*frame))
		return port;

	unsigned id = be16toh(frame->tag) & VLAN_ID_MASK;
	const struct fib_interface *found = fib_interface_at(pkt->dp->fib, device, id);

	/* VLAN 0 carries only a priority, which a pseudowire or bridge passes on. */
	if (!found || (!id && !fib_routes(port)))
		return port;
	if (id)
		credit(&pkt->dp->counters[found->counter], 1, pkt->len);
	pop_vlan(pkt);
	return found;
}

static bool is_our_frame(const struct packet *pkt, const struct ether_hdr *ether)
{
	const struct fib_interface *port = pkt->ingress;

	if (pkt->dp->options.any_mac || mac_equal(&ether->dst, &port->mac))
		return true;
	/* af_packet also delivers what the host itself sends on the interface. */
	return !mac_equal(&ether->src, &port->mac) && (pkt->link_multicast || !fib_routes(port));
}

static fib_entry receive_frame(struct packet *pkt, unsigned device)
{
	if (pkt->len < ETHER_SIZE)
		return packet_drop(pkt, DROP_TRUNCATED);
	if (pkt->len > MAX_FRAME)
		return packet_drop(pkt, DROP_OVERSIZED);
	if (pkt->mbuf->nb_segs > 1)
		packet_to_scratch(pkt);
	pkt->ingress = find_interface(pkt, device);
	pkt->vrf = pkt->ingress->vrf;
	NOTE(pkt, "received on %s", pkt->ingress->config->name);

	const struct ether_hdr *ether = (const void *)pkt->data;

	pkt->from_mac = ether->src;
	pkt->link_multicast = mac_is_group(&ether->dst);
	if (!is_our_frame(pkt, ether))
		return packet_drop(pkt, DROP_NOT_OUR_MAC);
	if (!fib_routes(pkt->ingress))
		return layer2_from_port(pkt, pkt->ingress);
	packet_pull(pkt, ETHER_SIZE);
	switch (be16toh(ether->type)) {
	case ETHER_IP6:
		return receive_ip(pkt, PAYLOAD_IP6);
	case ETHER_IP4:
		return receive_ip(pkt, PAYLOAD_IP4);
	case ETHER_ARP:
		return neighbor_input_arp(pkt);
	case ETHER_VLAN:
		return packet_drop(pkt, DROP_UNKNOWN_VLAN);
	default:
		return packet_drop(pkt, DROP_UNKNOWN_ETHERTYPE);
	}
}

void packet_receive(struct datapath *dp, unsigned device, struct rte_mbuf *mbuf,
		    struct tap_record *story)
{
	struct packet pkt = {.dp = dp,
			     .mbuf = mbuf,
			     .data = rte_pktmbuf_mtod(mbuf, uint8_t *),
			     .len = mbuf->pkt_len,
			     .payload = PAYLOAD_ETHERNET,
			     .story = story};

	packet_forward(&pkt, receive_frame(&pkt, device));
}
