#include "discovery.h"

#include "datapath/slow/ip/icmp.h"
#include "datapath/slow/local/punt.h"
#include "messages.h"

/* The rate at which one worker may add unconfirmed neighbors to the table. */
#define UNCONFIRMED_RATE 1000
#define UNCONFIRMED_BURST 256

enum neighbor_message {
	NEIGHBOR_ASKS_FOR_US,
	NEIGHBOR_UNSOLICITED,
	NEIGHBOR_ANSWERS
};

/*
 * Tells the control thread that `address` is at `mac`, unless that is known. Returns whether it
 * did.
 */
static bool report_neighbor(const struct packet *pkt, const struct ip_addr *address,
			    const struct mac_addr *mac, enum neighbor_message kind)
{
	struct datapath *dp = pkt->dp;
	const struct fib_adjacency *known =
		fib_neighbor(pkt->ingress->link, address->family, address->bytes);
	struct datapath_event event = {.time = dp->now,
				       .device = pkt->ingress->device,
				       .vlan = pkt->ingress->vlan,
				       .address = *address,
				       .mac = *mac};

	if (mac_is_group(mac) || !ip_is_unicast(address) || fib_has_address(pkt->ingress, address))
		return false;
	if (!known) {
		if (kind != NEIGHBOR_ASKS_FOR_US ||
		    !token_bucket_take(&dp->unconfirmed_neighbors_full_at, dp->now,
				       UNCONFIRMED_RATE, UNCONFIRMED_BURST))
			return false;
		event.kind = EVENT_NEIGHBOR_UNCONFIRMED;
	} else {
		uint64_t head = SHARED_LOAD(known->macs_head);
		enum fib_neighbor_state state = SHARED_LOAD(known->state);

		if (state >= FIB_STATIC ||
		    (kind != NEIGHBOR_ANSWERS && state == FIB_RESOLVED && mac_equal(&head, mac)))
			return false;
		event.kind =
			kind == NEIGHBOR_ANSWERS ? EVENT_NEIGHBOR_CONFIRMED : EVENT_NEIGHBOR_MOVED;
	}
	return dp->options.notify(dp->options.context, &event);
}

struct nd_envelope {
	const struct fib_interface *interface;
	const struct ip_addr *source;
	struct ip_addr destination;
	struct mac_addr mac; /* unless the destination is a group */
};

static void send_nd(struct datapath *dp, const struct packet *cause, struct nd_envelope *envelope,
		    uint8_t type, uint32_t flags, const struct ip_addr *target)
{
	struct packet pkt;

	if (!packet_create(&pkt, dp, cause, PAYLOAD_IP6,
			   sizeof(struct nd_message) + sizeof(struct nd_option)))
		return;

	struct nd_message *message = (struct nd_message *)pkt.data;

	message->icmp = (struct icmp_header){.type = type, .word = htobe32(flags)};
	memcpy(message->target, target->bytes, sizeof(message->target));
	*(struct nd_option *)(message + 1) =
		(struct nd_option){type == ICMP6_SOLICITATION ? ND_SOURCE_MAC : ND_TARGET_MAC, 1,
				   envelope->interface->mac};
	icmp_wrap(&pkt, envelope->source, &envelope->destination, ND_HOP_LIMIT);
	if (!ip_is_unicast(&envelope->destination))
		envelope->mac = mac_of_group(&envelope->destination);
	pkt.is_control = true;
	packet_transmit_to(&pkt, envelope->interface, &envelope->mac, htobe16(ETHER_IP6));
}

/*
 * Finds the link-layer address option of `type`. Returns false if any option is malformed
 * (RFC 4861 7.1.1).
 */
static bool find_mac_option(const struct packet *pkt, unsigned at, uint8_t type,
			    const struct mac_addr **mac)
{
	*mac = NULL;
	while (at < pkt->len) {
		const struct nd_option *option = (const void *)(pkt->data + at);

		if (at + sizeof(*option) > pkt->len || !option->length ||
		    at + option->length * 8U > pkt->len)
			return false;
		if (option->type == type)
			*mac = &option->mac;
		at += option->length * 8U;
	}
	return true;
}

/* Answers a solicitation for one of the port's addresses (RFC 4861 7.2.3 and 7.2.4). */
static fib_entry answer_solicitation(struct packet *pkt, const struct ip_addr *target,
				     const struct mac_addr *mac)
{
	struct nd_envelope envelope = {pkt->ingress, target, packet_source(pkt),
				       mac ? *mac : pkt->from_mac};
	bool probes_for_duplicate = !bits_load(envelope.destination.bytes);
	bool is_anycast = fib_has_anycast(pkt->ingress, target);

	/* Duplicate address detection does not apply to anycast addresses (RFC 4862 5.4). */
	if (is_anycast && probes_for_duplicate)
		return packet_drop(pkt, DROP_UNEXPECTED);
	/*
	 * The kernel may answer for a macvlan, as a proxy, or for an address that is still
	 * tentative.
	 */
	if (!is_anycast && !fib_has_address(pkt->ingress, target))
		return punt_ip(pkt, DROP_UNEXPECTED);
	if (probes_for_duplicate ? mac != NULL : !ip_is_unicast(&envelope.destination))
		return packet_drop(pkt, DROP_BAD_SOURCE);
	if (mac)
		report_neighbor(pkt, &envelope.destination, mac, NEIGHBOR_ASKS_FOR_US);
	if (probes_for_duplicate)
		envelope.destination = all_nodes;
	if (is_anycast)
		envelope.source = &pkt->ingress->link_local;
	TRACE_LINE(pkt, "neighbor advertisement for %s", ip_text(target).text);
	send_nd(pkt->dp, pkt, &envelope, ICMP6_ADVERTISEMENT,
		ND_ROUTER | (is_anycast ? 0 : ND_OVERRIDE) |
			(probes_for_duplicate ? 0 : ND_SOLICITED),
		target);
	return packet_consume(pkt);
}

/*
 * Learns from an advertisement (RFC 4861 7.2.5). The kernel resolves its own neighbors, so it gets
 * the packet too.
 */
static fib_entry take_advertisement(struct packet *pkt, const struct ip_addr *target,
				    const struct mac_addr *mac, uint32_t flags)
{
	const struct fib_adjacency *known = fib_neighbor(pkt->ingress->link, IP6, target->bytes);
	uint64_t head = known ? SHARED_LOAD(known->macs_head) : 0;
	bool resolved = known && SHARED_LOAD(known->state) == FIB_RESOLVED;

	if (!mac && resolved)
		mac = (const struct mac_addr *)&head;
	if (!mac || (resolved && !(flags & ND_OVERRIDE) && !mac_equal(&head, mac)) ||
	    !report_neighbor(pkt, target, mac,
			     flags & ND_SOLICITED ? NEIGHBOR_ANSWERS : NEIGHBOR_UNSOLICITED))
		return punt_ip(pkt, DROP_UNEXPECTED);
	TRACE_LINE(pkt, "neighbor %s is at %s", ip_text(target).text, mac_text(mac).text);
	return punt_ip(pkt, DROP_NONE);
}

fib_entry neighbor_input_nd(struct packet *pkt, unsigned at)
{
	const struct nd_message *message = (const void *)(pkt->data + at);
	bool asks = message->icmp.type == ICMP6_SOLICITATION;
	const struct mac_addr *mac;

	if (at + sizeof(*message) > pkt->len)
		return packet_drop(pkt, DROP_TRUNCATED);
	/* Only a hop limit of 255 shows that the sender is on this link. */
	if (packet_ip6(pkt)->hop_limit != ND_HOP_LIMIT || message->icmp.code ||
	    !find_mac_option(pkt, at + sizeof(*message), asks ? ND_SOURCE_MAC : ND_TARGET_MAC,
			     &mac))
		return packet_drop(pkt, DROP_BAD_HEADER);

	struct ip_addr target = ip_from(IP6, message->target);

	return asks ? answer_solicitation(pkt, &target, mac)
		    : take_advertisement(pkt, &target, mac, be32toh(message->icmp.word));
}

static void send_arp(struct datapath *dp, const struct packet *cause,
		     const struct fib_interface *interface, const struct mac_addr *to,
		     const void *sender, const void *target)
{
	struct packet pkt;

	if (!packet_create(&pkt, dp, cause, PAYLOAD_ETHERNET, sizeof(struct arp_message)))
		return;

	struct arp_message *arp = (struct arp_message *)pkt.data;

	*arp = (struct arp_message){.operation = htobe16(cause ? ARP_REPLY : ARP_REQUEST),
				    .sender_mac = interface->mac};
	if (cause)
		arp->target_mac = *to;
	memcpy(arp->format, arp_format, sizeof(arp_format));
	memcpy(arp->sender, sender, sizeof(arp->sender));
	memcpy(arp->target, target, sizeof(arp->target));
	pkt.is_control = true;
	packet_transmit_to(&pkt, interface, to, htobe16(ETHER_ARP));
}

fib_entry neighbor_input_arp(struct packet *pkt)
{
	const struct arp_message *arp = (const void *)pkt->data;

	if (pkt->len < sizeof(*arp))
		return packet_drop(pkt, DROP_TRUNCATED);
	if (memcmp(arp->format, arp_format, sizeof(arp_format)) != 0 ||
	    mac_is_group(&arp->sender_mac))
		return packet_drop(pkt, DROP_BAD_HEADER);

	struct ip_addr sender = ip_from(IP4, arp->sender), target = ip_from(IP4, arp->target);

	TRACE_LINE(pkt, "ARP from %s for %s", ip_text(&sender).text, ip_text(&target).text);
	if (arp->operation == htobe16(ARP_REQUEST) && fib_has_address(pkt->ingress, &target)) {
		report_neighbor(pkt, &sender, &arp->sender_mac, NEIGHBOR_ASKS_FOR_US);
		send_arp(pkt->dp, pkt, pkt->ingress, &arp->sender_mac, arp->target, arp->sender);
		return packet_consume(pkt);
	}

	bool answers = arp->operation == htobe16(ARP_REPLY) && !pkt->link_multicast;
	enum drop_reason reason = report_neighbor(pkt, &sender, &arp->sender_mac,
						  answers ? NEIGHBOR_ANSWERS : NEIGHBOR_UNSOLICITED)
					  ? DROP_NONE
					  : DROP_UNEXPECTED;

	/*
	 * The kernel resolves its own neighbors, and may answer for a loopback, a macvlan or as a
	 * proxy.
	 */
	return punt_payload(pkt, ETHER_ARP, reason);
}

void neighbor_solicit(struct datapath *dp, const struct datapath_request *request)
{
	static const struct ip_addr unspecified;
	const struct fib_interface *interface =
		fib_interface_at(dp->fib, request->device, request->vlan);
	const struct ip_addr *target = &request->target;

	if (!interface)
		return;

	const struct ip_addr *source = fib_source(interface, target);

	if (target->family == IP4) {
		send_arp(dp, NULL, interface, request->to_mac ? &request->mac : &broadcast,
			 (source ? source : &unspecified)->bytes, target->bytes);
		return;
	}

	/* The source must be an address of this interface (RFC 4861 7.2.2). */
	struct nd_envelope envelope = {
		interface,
		source && fib_has_address(interface, source) ? source : &interface->link_local,
		request->to_mac ? *target : ip_solicited_node(target), request->mac};

	send_nd(dp, NULL, &envelope, ICMP6_SOLICITATION, 0, target);
}

/* The announcements are those of RFC 5227 2.3 and RFC 4861 7.2.6. */
void neighbor_announce(struct datapath *dp, const struct fib_interface *interface, unsigned first)
{
	for (unsigned i = first; i < first + ANNOUNCED_AT_ONCE && i <= interface->address_count;
	     i++) {
		const struct ip_addr *own = fib_address_at(interface, i);

		if (own && own->family == IP4)
			send_arp(dp, NULL, interface, &broadcast, own->bytes, own->bytes);
		else if (own && interface->mtu >= IP6_MIN_MTU)
			send_nd(dp, NULL, &(struct nd_envelope){interface, own, all_nodes},
				ICMP6_ADVERTISEMENT, ND_ROUTER | ND_OVERRIDE, own);
	}
}
