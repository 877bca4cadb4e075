#include "hop.h"

#include "icmp.h"

bool packet_take_hop(struct packet *pkt)
{
	if (pkt->hop_taken || pkt->payload == PAYLOAD_ETHERNET)
		return true;
	if ((pkt->payload == PAYLOAD_IP4 ? packet_ip4(pkt)->ttl : packet_ip6(pkt)->hop_limit) <=
	    1) {
		packet_reject(pkt, DROP_HOP_LIMIT, ERROR_HOP_LIMIT, 0);
		return false;
	}
	if (pkt->payload == PAYLOAD_IP4)
		ip4_take_hop(packet_ip4(pkt));
	else
		packet_ip6(pkt)->hop_limit--;
	pkt->hop_taken = true;
	return true;
}
