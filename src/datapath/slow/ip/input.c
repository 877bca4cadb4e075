#include "input.h"

#include "datapath/slow/layer2.h"
#include "datapath/slow/local/deliver.h"
#include "datapath/slow/local/dhcp.h"
#include "datapath/slow/local/punt.h"
#include "datapath/slow/neighbor/discovery.h"
#include "forward.h"
#include "ingress_checks.h"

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

/* The header checks of RFC 1812 5.2.2. */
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

	if (reason == DROP_NONE && pkt->trace) {
		struct ip_addr source = packet_source(pkt), destination = packet_destination(pkt);

		TRACE_LINE(pkt, "%s > %s, hop limit %u, in VRF %s", ip_text(&source).text,
			   ip_text(&destination).text,
			   source.family == IP4 ? packet_ip4(pkt)->ttl : packet_ip6(pkt)->hop_limit,
			   pkt->vrf->name);
	}
	return reason;
}

/*
 * Whether the destination is a link-local address or group of ours. Those are in no table, since
 * such an address may be ours on one link only.
 */
static bool is_for_this_link(const struct packet *pkt)
{
	static const uint8_t all_nodes[16] = {0xff, 0x02, [15] = 1};
	static const uint8_t mld_routers[16] = {0xff, 0x02, [15] = 0x16};
	static const uint8_t solicited_node[13] = {0xff, 0x02, [11] = 1, 0xff};
	struct ip_addr to = packet_destination(pkt);

	if (ip_is_link_local(&to))
		return fib_has_address(pkt->ingress, &to) || fib_has_anycast(pkt->ingress, &to);
	if (can_punt(pkt) && ip_is_group_of_link(&to))
		return true;
	return to.family == IP6 && (memcmp(to.bytes, all_nodes, sizeof(all_nodes)) == 0 ||
				    memcmp(to.bytes, mld_routers, sizeof(mld_routers)) == 0 ||
				    memcmp(to.bytes, solicited_node, sizeof(solicited_node)) == 0);
}

/*
 * Whether a packet that no router forwards may be for a daemon on the tap, which only the kernel
 * can tell: a broadcast, a multicast, one to a macvlan's link-local address, or a DHCP reply.
 */
static bool may_be_for_host(const struct packet *pkt, const struct ip_addr *to)
{
	return pkt->link_multicast || ip_is_link_local(to) ||
	       (to->family == IP4 && dhcp_is_reply_for(pkt->data, pkt->len, &pkt->to_mac));
}

fib_entry packet_receive_ip(struct packet *pkt)
{
	enum drop_reason reason = packet_check_ip(pkt);

	if (reason != DROP_NONE)
		return packet_drop(pkt, reason);

	struct ip_addr to = packet_destination(pkt);
	bool stays = pkt->ingress && is_for_this_link(pkt);
	bool is_for_host = !stays && pkt->ingress && can_punt(pkt) && may_be_for_host(pkt, &to);
	fib_entry instead = 0;

	if (pkt->ingress && pkt->ingress->service != FIB_ROUTED &&
	    !ingress_checks_pass(pkt, stays || is_for_host, &instead))
		return PACKET_DONE;
	if ((stays || is_for_host) && fib_kind(instead) == FIB_OTHER)
		return packet_drop(pkt, drop_reason_of(instead));
	if (stays)
		return local_deliver(pkt, fib_has_anycast(pkt->ingress, &to));
	if (is_for_host)
		return punt_ip(pkt, DROP_NONE);
	/*
	 * A link-layer multicast is not routed, or every router on the link would forward a copy
	 * (RFC 1812 5.3.4).
	 */
	if (pkt->link_multicast && !pkt->dp->options.any_mac && ip_is_unicast(&to))
		return packet_drop(pkt, DROP_NOT_OUR_MAC);
	return instead ?: packet_look_up(pkt, pkt->vrf);
}

/*
 * Finds the port or VLAN of a frame. A tag that selects a VLAN is removed, unless that VLAN keeps
 * tags.
 */
static const struct fib_interface *find_interface(struct packet *pkt, unsigned device,
						  enum vlan_count vlan_count)
{
	const struct vlan_ether_hdr *frame = (const void *)pkt->data;
	const struct fib_interface *port = fib_interface_at(pkt->dp->fib, device, 0);

	if (frame->ether.type != htobe16(ETHER_VLAN) || pkt->len < sizeof(*frame))
		return port;

	unsigned id = be16toh(frame->tag) & VLAN_ID_MASK;
	const struct fib_interface *found = fib_interface_at(pkt->dp->fib, device, id);

	/* VLAN 0 carries only a priority, which a pseudowire or bridge passes on. */
	if (!found || (!id && !fib_routes(port)))
		return port;
	if (id && vlan_count == VLAN_NOT_COUNTED)
		counter_add(&pkt->dp->counters[found->rx_counter], 1, pkt->len);
	if (!found->keeps_tag)
		pop_vlan(pkt);
	return found;
}

static bool is_our_frame(const struct packet *pkt, const struct ether_hdr *ether)
{
	const struct fib_interface *port = pkt->ingress;

	if (pkt->dp->options.any_mac || mac_equal(&ether->dst, &port->mac) ||
	    fib_has_macvlan(port, &ether->dst))
		return true;
	/* A pcap port also delivers what the host itself sends on the interface. */
	return !mac_equal(&ether->src, &port->mac) && (pkt->link_multicast || !fib_routes(port));
}

static fib_entry receive_frame(struct packet *pkt, unsigned device, enum vlan_count vlan_count)
{
	if (pkt->len < ETHER_SIZE)
		return packet_drop(pkt, DROP_TRUNCATED);
	if (pkt->len > MAX_FRAME)
		return packet_drop(pkt, DROP_OVERSIZED);
	if (pkt->mbuf->nb_segs > 1)
		packet_to_scratch(pkt);
	pkt->ingress = find_interface(pkt, device, vlan_count);
	pkt->vrf = pkt->ingress->vrf;
	TRACE_LINE(pkt, "received on %s", pkt->ingress->name);
	TRACE_STEP(pkt, STEP_RECEIVED, .port = pkt->ingress);

	const struct ether_hdr *ether = (const void *)pkt->data;

	pkt->from_mac = ether->src;
	pkt->to_mac = ether->dst;
	pkt->link_multicast = mac_is_group(&ether->dst);
	if (!is_our_frame(pkt, ether))
		return packet_drop(pkt, DROP_NOT_OUR_MAC);
	if (pkt->ingress->shutdown)
		return packet_drop(pkt, DROP_LINK_DOWN);
	if (!fib_routes(pkt->ingress))
		return layer2_from_port(pkt, pkt->ingress);
	packet_pull(pkt, ETHER_SIZE);
	switch (be16toh(ether->type)) {
	case ETHER_IP6:
	case ETHER_IP4:
		pkt->payload = ether->type == htobe16(ETHER_IP4) ? PAYLOAD_IP4 : PAYLOAD_IP6;
		return packet_receive_ip(pkt);
	case ETHER_ARP:
		return neighbor_input_arp(pkt);
	case ETHER_VLAN:
		return packet_drop(pkt, DROP_UNKNOWN_VLAN);
	default:
		return punt_payload(pkt, be16toh(ether->type), DROP_UNKNOWN_ETHERTYPE);
	}
}

void packet_receive(struct datapath *dp, unsigned device, struct rte_mbuf *mbuf,
		    enum vlan_count vlan_count, struct trace *trace)
{
	struct packet pkt = {.dp = dp,
			     .mbuf = mbuf,
			     .data = rte_pktmbuf_mtod(mbuf, uint8_t *),
			     .len = mbuf->pkt_len,
			     .payload = PAYLOAD_ETHERNET,
			     .trace = trace};

	packet_forward(&pkt, receive_frame(&pkt, device, vlan_count));
}
