#include "check.h"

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

	if (reason == DROP_NONE && pkt->trace) {
		struct ip_addr source = packet_source(pkt), destination = packet_destination(pkt);

		TRACE_LINE(pkt, "%s > %s, hop limit %u, in VRF %s", ip_text(&source).text,
			   ip_text(&destination).text,
			   source.family == IP4 ? packet_ip4(pkt)->ttl : packet_ip6(pkt)->hop_limit,
			   pkt->vrf->name);
	}
	return reason;
}
