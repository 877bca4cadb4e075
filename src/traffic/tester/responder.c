#include "responder.h"

#include "datapath/common/checksum.h"
#include "datapath/slow/neighbor/messages.h"

struct WIRE nd_packet {
	struct ip6_header ip;
	struct nd_message message;
	struct nd_option option;
};

/* A parsed frame. At most one of `arp` and `icmp` is set. */
struct parsed {
	const struct arp_message *arp;
	const struct nd_packet *icmp; /* less its option */
	unsigned header;              /* the size of the Ethernet header with its tags */
};

static struct parsed parse(const uint8_t *frame, unsigned len)
{
	struct parsed parsed = {.header = ETHER_SIZE};

	if (len < ETHER_SIZE + sizeof(struct arp_message))
		return parsed;
	for (unsigned tags = 0;
	     tags < FREE_TAGS && ether_type_is_tag(load16(frame + parsed.header - 2)); tags++)
		parsed.header += VLAN_TAG_SIZE;

	uint16_t type = be16toh(load16(frame + parsed.header - 2));
	const struct nd_packet *body = (const void *)(frame + parsed.header);

	len -= parsed.header;
	if (type == ETHER_ARP && len >= sizeof(*parsed.arp) &&
	    memcmp(body, arp_format, sizeof(arp_format)) == 0)
		parsed.arp = (const void *)body;
	if (type == ETHER_IP6 && len >= offsetof(struct nd_packet, option) &&
	    body->ip.next_header == IPPROTO_ICMPV6)
		parsed.icmp = body;
	return parsed;
}

static unsigned write_arp(void *out, const struct mac_addr *own, uint16_t operation,
			  const uint8_t *sender, const uint8_t *target)
{
	struct arp_message *arp = out;

	*arp = (struct arp_message){.operation = htobe16(operation), .sender_mac = *own};
	memcpy(arp->format, arp_format, sizeof(arp_format));
	memcpy(arp->sender, sender, sizeof(arp->sender));
	memcpy(arp->target, target, sizeof(arp->target));
	return sizeof(*arp);
}

/* An echo request carries the target and the option as its data. */
static unsigned write_icmp(void *out, const struct mac_addr *own, uint8_t type,
			   const uint8_t *source, const uint8_t *destination, const uint8_t *target)
{
	struct nd_packet *packet = out;
	bool answers = type == ICMP6_ADVERTISEMENT;
	unsigned size = sizeof(*packet) - IP6_SIZE;

	*packet = (struct nd_packet){
		{ip6_flow_word(0, 0), htobe16(size), IPPROTO_ICMPV6, ND_HOP_LIMIT, {0}, {0}},
		{{type, 0, 0, htobe32(answers ? ND_ROUTER | ND_SOLICITED | ND_OVERRIDE : 0)}, {0}},
		{answers ? ND_TARGET_MAC : ND_SOURCE_MAC, 1, *own}};
	memcpy(packet->ip.src, source, sizeof(packet->ip.src));
	memcpy(packet->ip.dst, destination, sizeof(packet->ip.dst));
	memcpy(packet->message.target, target, sizeof(packet->message.target));
	packet->message.icmp.checksum =
		checksum_upper6(source, destination, IPPROTO_ICMPV6, &packet->message, size);
	return sizeof(*packet);
}

/*
 * Whether a frame asks for a neighbor, and is not duplicate detection or an announcement
 * (RFC 5227).
 */
static bool asks_for_another(const struct parsed *parsed)
{
	const struct arp_message *arp = parsed->arp;

	if (arp)
		return arp->operation == htobe16(ARP_REQUEST) && load32(arp->sender) &&
		       load32(arp->sender) != load32(arp->target);
	return parsed->icmp && parsed->icmp->message.icmp.type == ICMP6_SOLICITATION &&
	       bits_load(parsed->icmp->ip.src);
}

unsigned responder_answer(const struct mac_addr *own, const uint8_t *frame, unsigned len,
			  uint8_t *out)
{
	const struct ether_hdr *ether = (const void *)frame;
	struct parsed parsed = parse(frame, len);

	if (!asks_for_another(&parsed) || mac_equal(&ether->src, own))
		return 0;

	uint8_t *body = out + parsed.header;

	memcpy(out, frame, parsed.header);
	((struct ether_hdr *)out)->dst = ether->src;
	((struct ether_hdr *)out)->src = *own;
	if (parsed.icmp)
		return parsed.header + write_icmp(body, own, ICMP6_ADVERTISEMENT,
						  parsed.icmp->message.target, parsed.icmp->ip.src,
						  parsed.icmp->message.target);
	write_arp(body, own, ARP_REPLY, parsed.arp->target, parsed.arp->sender);
	((struct arp_message *)body)->target_mac = parsed.arp->sender_mac;
	return parsed.header + sizeof(*parsed.arp);
}

unsigned responder_ask(const struct mac_addr *own, const struct ip_addr *gateway, uint8_t *out)
{
	struct ether_hdr *ether = (void *)out;

	if (gateway && gateway->family == IP4) {
		*ether = (struct ether_hdr){broadcast, *own, htobe16(ETHER_ARP)};
		return ETHER_SIZE +
		       write_arp(ether + 1, own, ARP_REQUEST, (uint8_t[4]){0}, gateway->bytes);
	}

	struct ip_addr source = ip_link_local_of(own),
		       group = gateway ? ip_solicited_node(gateway) : all_nodes;

	*ether = (struct ether_hdr){mac_of_group(&group), *own, htobe16(ETHER_IP6)};
	return ETHER_SIZE + write_icmp(ether + 1, own, gateway ? ICMP6_SOLICITATION : ICMP6_ECHO,
				       source.bytes, group.bytes,
				       (gateway ? gateway : &source)->bytes);
}

bool responder_is_sought(const struct mac_addr *own, const struct ip_addr *gateway,
			 const uint8_t *frame, unsigned len)
{
	struct parsed parsed = parse(frame, len);

	if (parsed.arp)
		return gateway && gateway->family == IP4 &&
		       load32(parsed.arp->sender) == load32(gateway->bytes);
	if (!parsed.icmp)
		return false;

	struct ip_addr target = ip_from(IP6, parsed.icmp->message.target),
		       sought = gateway ? *gateway : ip_link_local_of(own);

	return parsed.icmp->message.icmp.type ==
		       (gateway ? ICMP6_ADVERTISEMENT : ICMP6_ECHO_ANSWER) &&
	       ip_equal(&target, &sought);
}
