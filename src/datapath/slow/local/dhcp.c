#include "dhcp.h"

#include "datapath/common/headers.h"

#define PORT_SERVER 67
#define PORT_CLIENT 68
#define CLIENT_MAC_AT 28 /* chaddr, in RFC 2131 2 */
/* that a client waits before it asks again (RFC 2131 4.1) */
#define LONGEST_WAIT (64 * NS_PER_SECOND)

/*
 * The DHCP message in an IPv4 packet to the UDP `port`; NULL if there is none, or it ends before
 * chaddr.
 */
static const uint8_t *message_to(const uint8_t *bytes, unsigned len, uint16_t port)
{
	const struct ip4_header *ip = (const void *)bytes;

	if (len < IP4_SIZE || ip->protocol != IPPROTO_UDP ||
	    ip->fragment & htobe16(IP4_OFFSET_MASK) ||
	    len < ip4_header_size(ip) + UDP_SIZE + CLIENT_MAC_AT + sizeof(struct mac_addr))
		return NULL;

	const struct udp_header *udp = (const void *)(bytes + ip4_header_size(ip));

	return udp->destination == htobe16(port) ? (const uint8_t *)(udp + 1) : NULL;
}

void dhcp_note_request(const struct datapath *dp, unsigned device, const uint8_t *frame,
		       unsigned len)
{
	if (((const struct ether_hdr *)frame)->type == htobe16(ETHER_IP4) &&
	    message_to(frame + ETHER_SIZE, len - ETHER_SIZE, PORT_SERVER))
		SHARED_STORE(dp->options.sessions->dhcp_until[device], dp->now + LONGEST_WAIT);
}

bool dhcp_is_reply_for(const uint8_t *ip, unsigned len, const struct mac_addr *mac)
{
	const uint8_t *message = message_to(ip, len, PORT_CLIENT);

	return message && mac_equal(message + CLIENT_MAC_AT, mac);
}

bool dhcp_is_reply(const struct rte_mbuf *mbuf)
{
	const uint8_t *frame = rte_pktmbuf_mtod(mbuf, const uint8_t *);
	const struct ether_hdr *ether = (const void *)frame;

	if (mbuf->data_len < ETHER_SHORTEST)
		return false;

	unsigned at = ETHER_SIZE + (ether->type == htobe16(ETHER_VLAN) ? VLAN_TAG_SIZE : 0);

	return load16(frame + at - sizeof(ether->type)) == htobe16(ETHER_IP4) &&
	       dhcp_is_reply_for(frame + at, mbuf->data_len - at, &ether->dst);
}
