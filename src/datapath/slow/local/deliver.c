#include "deliver.h"

#include "datapath/slow/ip/extensions.h"
#include "datapath/slow/ip/icmp.h"
#include "datapath/slow/ip/origin.h"
#include "datapath/slow/neighbor/discovery.h"
#include "datapath/slow/neighbor/mld.h"
#include "datapath/slow/oam/probe.h"
#include "datapath/slow/oam/reflector.h"
#include "datapath/slow/srv6/tunnel_errors.h"
#include "ping.h"
#include "punt.h"

static fib_entry answer_echo(struct packet *pkt, unsigned at)
{
	struct ip_addr pinged = packet_destination(pkt), asker = packet_source(pkt);
	struct packet reply;

	if (!ip_is_unicast(&asker))
		return packet_drop(pkt, DROP_BAD_SOURCE);
	/*
	 * A ping to a group or an anycast address is answered from a unicast address
	 * (RFC 4443 4.2).
	 */
	if ((!ip_is_unicast(&pinged) || pkt->to_anycast) && pkt->ingress)
		pinged = *(fib_source(pkt->ingress, &asker) ?: &pkt->ingress->link_local);
	else if (pkt->to_anycast)
		pinged = *(SHARED_LOAD(pkt->vrf->source[IP6]) ?: &pinged);
	TRACE_LINE(pkt, "echo reply");
	if (packet_create(&reply, pkt->dp, pkt, pkt->payload, pkt->len - at)) {
		struct icmp_header *icmp = memcpy(reply.data, pkt->data + at, reply.len);

		icmp->type = asker.family == IP4 ? ICMP4_ECHO_REPLY : ICMP6_ECHO_ANSWER;
		icmp->code = 0;
		icmp_wrap(&reply, &pinged, &asker, ICMP_HOP_LIMIT);
		origin_copy_dscp(&reply, pkt);
		icmp_answer(&reply, pkt);
	}
	return packet_consume(pkt);
}

fib_entry local_icmp6(struct packet *pkt, unsigned at, bool to_sid)
{
	const struct ip6_header *ip = packet_ip6(pkt);
	const struct icmp_header *icmp = (const void *)(pkt->data + at);
	unsigned len = pkt->len - at;

	if (len < ICMP_SIZE)
		return packet_drop(pkt, DROP_TRUNCATED);

	bool is_error = icmp_is_error(IP6, icmp->type);
	bool is_nd = icmp->type == ICMP6_SOLICITATION || icmp->type == ICMP6_ADVERTISEMENT;

	if (to_sid && !is_error && !is_nd && icmp->type != ICMP6_ECHO &&
	    icmp->type != ICMP6_ECHO_ANSWER)
		return packet_reject(pkt, DROP_UPPER_LAYER, ERROR_UPPER_LAYER, at);
	if (checksum_upper6(ip->src, ip->dst, IPPROTO_ICMPV6, icmp, len))
		return packet_drop(pkt, DROP_BAD_CHECKSUM);
	if (icmp->type == ICMP6_ECHO)
		return answer_echo(pkt, at);
	if (probe_receive_echo(pkt, at))
		return packet_consume(pkt);
	if (is_nd && pkt->ingress && !pkt->inner_len)
		return neighbor_input_nd(pkt, at);
	if (icmp->type == ICMP6_MLD_QUERY && pkt->ingress && !pkt->inner_len)
		return punt_ip(pkt, mld_answer(pkt, at) ? DROP_NONE : DROP_UNEXPECTED);
	if (ping_receive(pkt, icmp, len) || (is_error && tunnel_error_process(pkt, icmp, len)))
		return to_sid ? packet_consume(pkt) : punt_ip(pkt, DROP_NONE);
	if (to_sid && !is_error)
		return packet_reject(pkt, DROP_UPPER_LAYER, ERROR_UPPER_LAYER, at);
	return to_sid ? packet_drop(pkt, DROP_UNEXPECTED) : punt_ip(pkt, DROP_UNEXPECTED);
}

/*
 * Delivers anything but ICMP. Without the kernel only STAMP listens, and other ports get Port
 * Unreachable, which ends a traceroute.
 */
static fib_entry deliver_other(struct packet *pkt, uint8_t protocol, unsigned at)
{
	if (protocol == IPPROTO_UDP && probe_receive_udp(pkt, at))
		return packet_consume(pkt);
	if (protocol == IPPROTO_UDP && reflector_takes(pkt, at))
		return reflector_answer(pkt, at);
	return has_ports(protocol) && !can_punt(pkt)
		       ? packet_reject(pkt, DROP_UPPER_LAYER, ERROR_NO_PORT, 0)
		       : punt_ip(pkt, DROP_UPPER_LAYER);
}

bool local_takes(const struct packet *pkt, uint8_t protocol)
{
	return protocol == IPPROTO_ICMPV6 || has_ports(protocol) || can_punt(pkt);
}

fib_entry local_upper_layer(struct packet *pkt, const struct chain *chain)
{
	if (chain->next_header == IPPROTO_ICMPV6)
		return local_icmp6(pkt, chain->at, /*to_sid=*/false);
	if (chain->next_header == IPPROTO_FRAGMENT)
		return punt_ip(pkt, DROP_LOCAL_FRAGMENT);
	return deliver_other(pkt, chain->next_header, chain->at);
}

static fib_entry deliver_ip6(struct packet *pkt)
{
	struct chain chain = chain_start(packet_ip6(pkt));

	for (; extensions_find_srh(pkt, &chain); chain_advance(&chain, pkt->data)) {
		if (chain.next_header != IPPROTO_ROUTING) {
			TRACE_STEP(pkt, STEP_ARRIVED, .next_header = chain.next_header);
			return local_upper_layer(pkt, &chain);
		}
		/* An address that is no SID takes no SRH with segments left (RFC 8754 4.3.2). */
		if (((const struct csid_srh *)(pkt->data + chain.at))->segments_left)
			return packet_reject(pkt, DROP_SEGMENTS_LEFT, ERROR_FIELD,
					     chain.at + offsetof(struct csid_srh, routing_type));
	}
	return PACKET_DONE;
}

static fib_entry deliver_ip4(struct packet *pkt)
{
	const struct ip4_header *ip = packet_ip4(pkt);
	unsigned at = ip4_header_size(ip), len = pkt->len - at;
	const struct icmp_header *icmp = (const void *)(pkt->data + at);
	struct ip_addr to = packet_destination(pkt);

	TRACE_STEP(pkt, STEP_ARRIVED, .next_header = ip->protocol);
	if (ip->fragment & htobe16(IP4_MORE_FRAGMENTS | IP4_OFFSET_MASK))
		return punt_ip(pkt, DROP_LOCAL_FRAGMENT);
	if (ip->protocol != IPPROTO_ICMP || !ip_is_unicast(&to))
		return deliver_other(pkt, ip->protocol, at);
	if (len < ICMP_SIZE)
		return packet_drop(pkt, DROP_TRUNCATED);
	if (checksum_of(icmp, len, 0))
		return packet_drop(pkt, DROP_BAD_CHECKSUM);
	if (icmp->type == ICMP4_ECHO)
		return answer_echo(pkt, at);
	return punt_ip(pkt, ping_receive(pkt, icmp, len) ? DROP_NONE : DROP_UNEXPECTED);
}

fib_entry local_deliver(struct packet *pkt, bool is_anycast)
{
	pkt->to_anycast = is_anycast;
	TRACE_LINE(pkt, "for this node");
	TRACE_STEP(pkt, STEP_AT_ADDRESS);
	return pkt->payload == PAYLOAD_IP4 ? deliver_ip4(pkt) : deliver_ip6(pkt);
}

fib_entry local_take_error(struct packet *pkt)
{
	struct chain chain = chain_start(packet_ip6(pkt));

	TRACE_LINE(pkt, "for a source of this node's pushed headers");
	if (!chain_skip_all(pkt->data, pkt->len, &chain) || chain.next_header != IPPROTO_ICMPV6 ||
	    chain.at == pkt->len || !icmp_is_error(IP6, pkt->data[chain.at]))
		return packet_drop(pkt, DROP_UPPER_LAYER);
	return local_icmp6(pkt, chain.at, /*to_sid=*/true);
}
