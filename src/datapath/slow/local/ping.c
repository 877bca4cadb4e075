#include "ping.h"

#include "datapath/common/header_chain.h"
#include "datapath/slow/ip/icmp.h"
#include "datapath/slow/ip/origin.h"

void ping_send(struct datapath *dp, const struct datapath_request *request)
{
	enum ip_family family = request->target.family;
	const struct fib_interface *port =
		fib_interface_at(dp->fib, request->device, request->vlan);
	const struct fib_vrf *vrf = SHARED_LOAD(dp->fib->vrfs);
	struct packet pkt;

	while (vrf && vrf->serial != request->vrf)
		vrf = SHARED_LOAD(vrf->next);
	if (!vrf || !port ||
	    !packet_create(&pkt, dp, NULL, (enum payload)family, ICMP_SIZE + request->ping_size))
		return;
	*(struct icmp_header *)pkt.data =
		(struct icmp_header){.type = family == IP4 ? ICMP4_ECHO : ICMP6_ECHO,
				     .word = htobe32(request->ping_word)};
	for (unsigned i = ICMP_SIZE; i < pkt.len; i++)
		pkt.data[i] = i;
	pkt.vrf = vrf;
	pkt.ping_word = request->ping_word;
	icmp_wrap(&pkt, &request->source, &request->target, request->hop_limit ?: ICMP_HOP_LIMIT);
	if (request->segments.count)
		origin_add_segments(&pkt, &request->segments);
	packet_send_on(&pkt, ip_is_link_local(&request->target) ? (fib_entry)port->link + FIB_LINK
								: vrf_root(pkt.vrf, family));
}

/* The echo request that an error quotes, or NULL. */
static const struct icmp_header *quoted_echo(enum ip_family family, const uint8_t *quote,
					     unsigned len)
{
	unsigned at;

	if (family == IP4) {
		if (len < IP4_SIZE || ((const struct ip4_header *)quote)->protocol != IPPROTO_ICMP)
			return NULL;
		at = ip4_header_size((const struct ip4_header *)quote);
	} else {
		if (len < IP6_SIZE)
			return NULL;

		struct chain chain = chain_start((const struct ip6_header *)quote);

		if (!chain_skip_all(quote, len, &chain) || chain.next_header != IPPROTO_ICMPV6)
			return NULL;
		at = chain.at;
	}
	if (at + ICMP_SIZE > len || quote[at] != (family == IP4 ? ICMP4_ECHO : ICMP6_ECHO))
		return NULL;
	return (const struct icmp_header *)(quote + at);
}

bool ping_receive(const struct packet *pkt, const struct icmp_header *icmp, unsigned len)
{
	const struct datapath *dp = pkt->dp;
	enum ip_family family = packet_family(pkt);
	const struct icmp_header *echo = icmp;

	if (icmp_is_error(family, icmp->type))
		echo = quoted_echo(family, (const uint8_t *)(icmp + 1), len - ICMP_SIZE);
	else if (icmp->type != (family == IP4 ? ICMP4_ECHO_REPLY : ICMP6_ECHO_ANSWER))
		echo = NULL;
	if (!echo)
		return false;

	struct datapath_event event = {.kind = EVENT_PING_ANSWER,
				       .time = dp->now,
				       .ping_word = be32toh(echo->word),
				       .address = packet_source(pkt),
				       .icmp_type = icmp->type,
				       .icmp_code = icmp->code,
				       .hop_limit = family == IP4 ? packet_ip4(pkt)->ttl
								  : packet_ip6(pkt)->hop_limit,
				       .drop = DROP_NONE};

	if (echo != icmp)
		event.quoted = ip_from(
			family, family == IP4 ? ((const struct ip4_header *)(icmp + 1))->dst
					      : ((const struct ip6_header *)(icmp + 1))->dst);
	return dp->options.notify(dp->options.context, &event);
}
