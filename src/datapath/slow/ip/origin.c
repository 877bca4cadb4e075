#include "origin.h"

void origin_wrap(struct packet *pkt, uint8_t protocol, const struct ip_addr *source,
		 const struct ip_addr *destination, uint8_t hop_limit)
{
	if (pkt->payload == PAYLOAD_IP4) {
		struct ip4_header *ip = (struct ip4_header *)packet_push(pkt, IP4_SIZE);

		*ip = (struct ip4_header){.version_ihl = 0x45,
					  .total_len = htobe16(pkt->len),
					  .id = htobe16(pkt->dp->stats.originated),
					  .ttl = hop_limit,
					  .protocol = protocol};
		memcpy(ip->src, source->bytes, sizeof(ip->src));
		memcpy(ip->dst, destination->bytes, sizeof(ip->dst));
		ip4_set_checksum(ip);
		return;
	}

	struct ip6_header *ip = (struct ip6_header *)packet_push(pkt, IP6_SIZE);

	*ip = (struct ip6_header){.flow = ip6_flow_word(0, 0),
				  .payload_len = htobe16(pkt->len - IP6_SIZE),
				  .next_header = protocol,
				  .hop_limit = hop_limit};
	memcpy(ip->src, source->bytes, sizeof(ip->src));
	memcpy(ip->dst, destination->bytes, sizeof(ip->dst));
}

void origin_copy_dscp(struct packet *reply, const struct packet *request)
{
	reply->is_control = dscp_of(packet_family(request), request->data) >= DSCP_CS6;
	if (reply->payload == PAYLOAD_IP6) {
		packet_ip6(reply)->flow =
			ip6_flow_word(ip6_traffic_class(packet_ip6(request)) & ~ECN_MASK, 0);
		return;
	}
	packet_ip4(reply)->tos = packet_ip4(request)->tos & ~ECN_MASK;
	ip4_set_checksum(packet_ip4(reply));
}

void origin_add_segments(struct packet *pkt, const struct csid_list *segments)
{
	struct ip6_header ip = *packet_ip6(pkt);
	unsigned size = csid_srh_size(segments->count, /*reduced=*/true);
	struct csid_srh_buffer srh;
	struct csid_packet start;

	csid_start(segments, /*reduced=*/true, &srh, &start);
	memcpy(ip.dst, &start.destination, sizeof(ip.dst));
	if (size) {
		srh.header.next_header = ip.next_header;
		ip.next_header = IPPROTO_ROUTING;
		ip.payload_len = htobe16(be16toh(ip.payload_len) + size);
	}
	memcpy(packet_push(pkt, size), &ip, IP6_SIZE);
	memcpy(pkt->data + IP6_SIZE, &srh, size);
}
