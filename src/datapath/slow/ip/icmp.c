#include "icmp.h"

#include "datapath/common/header_chain.h"
#include "origin.h"

#define IP4_ERROR_SIZE 576U
#define ERROR_BURST 50

static const struct {
	uint8_t type;
	uint8_t code;
} messages[][IP_FAMILIES] = {
	[ERROR_NO_ROUTE] = {{ICMP6_UNREACHABLE, 0}, {ICMP4_UNREACHABLE, 0}},
	[ERROR_NO_HOST] = {{ICMP6_UNREACHABLE, 3}, {ICMP4_UNREACHABLE, 1}},
	[ERROR_NO_PORT] = {{ICMP6_UNREACHABLE, 4}, {ICMP4_UNREACHABLE, 3}},
	[ERROR_TOO_BIG] = {{ICMP6_TOO_BIG, 0}, {ICMP4_UNREACHABLE, 4}},
	[ERROR_HOP_LIMIT] = {{ICMP6_TIME_EXPIRED, 0}, {ICMP4_TIME_EXCEEDED, 0}},
	[ERROR_FIELD] = {{ICMP6_PARAMETER_PROBLEM, 0}},
	[ERROR_OPTION] = {{ICMP6_PARAMETER_PROBLEM, 2}},
	[ERROR_UPPER_LAYER] = {{ICMP6_PARAMETER_PROBLEM, 4}},
};

bool icmp_is_error(enum ip_family family, uint8_t type)
{
	if (family == IP6)
		return type < ICMP6_ECHO;
	/* Types 4 and 5, Source Quench and Redirect, count as errors too. */
	return (type >= ICMP4_UNREACHABLE && type <= 5) || type == ICMP4_TIME_EXCEEDED ||
	       type == ICMP4_PARAMETER_PROBLEM;
}

void icmp_wrap(struct packet *pkt, const struct ip_addr *source, const struct ip_addr *destination,
	       uint8_t hop_limit)
{
	struct icmp_header *icmp = (struct icmp_header *)pkt->data;

	icmp->checksum = 0;
	icmp->checksum = source->family == IP4 ? checksum_of(icmp, pkt->len, 0)
					       : checksum_upper6(source->bytes, destination->bytes,
								 IPPROTO_ICMPV6, icmp, pkt->len);
	origin_wrap(pkt, source->family == IP4 ? IPPROTO_ICMP : IPPROTO_ICMPV6, source, destination,
		    hop_limit);
}

void icmp_answer(struct packet *pkt, const struct packet *cause)
{
	struct ip_addr source = packet_source(pkt), destination = packet_destination(pkt);

	if (cause->ingress && (ip_is_link_local(&source) || ip_is_link_local(&destination)))
		packet_transmit_to(pkt, cause->ingress, &cause->from_mac,
				   payload_ether_type(pkt->payload));
	else
		packet_send_on(pkt, packet_look_up(pkt, cause->vrf));
}

static bool carries_error(const struct packet *pkt)
{
	if (pkt->payload == PAYLOAD_IP4) {
		const struct ip4_header *ip = packet_ip4(pkt);
		unsigned at = ip4_header_size(ip);

		/* A later fragment gets no error either (RFC 1812 4.3.2.7). */
		return ip->fragment & htobe16(IP4_OFFSET_MASK) ||
		       (ip->protocol == IPPROTO_ICMP && at < pkt->len &&
			icmp_is_error(IP4, pkt->data[at]));
	}

	struct chain chain = chain_start(packet_ip6(pkt));

	return chain_skip_all(pkt->data, pkt->len, &chain) && chain.next_header == IPPROTO_ICMPV6 &&
	       chain.at < pkt->len &&
	       (icmp_is_error(IP6, pkt->data[chain.at]) || pkt->data[chain.at] == ICMP6_REDIRECT);
}

/* Whether an ICMP error may be sent about this packet (RFC 4443 2.4 e). */
static bool may_report(const struct packet *about)
{
	if (about->originated || about->payload == PAYLOAD_ETHERNET || about->link_multicast)
		return false;

	struct ip_addr source = packet_source(about), destination = packet_destination(about);

	return ip_is_unicast(&source) && ip_is_unicast(&destination) && !carries_error(about);
}

/* Chooses the source address of an error (RFC 4443 2.2). */
static struct ip_addr error_source(const struct packet *about, enum error_kind kind)
{
	const struct fib_tables *fib = about->dp->fib;
	const struct fib_settings *node = SHARED_LOAD(fib->settings);
	const struct fib_sid *sid = SHARED_LOAD(fib->first_sid);
	struct ip_addr to = packet_source(about);
	const struct ip_addr *own = about->ingress ? fib_source(about->ingress, &to)
						   : SHARED_LOAD(about->vrf->source[to.family]);

	if (!about->to_anycast && (kind == ERROR_NO_PORT || (!own && kind >= ERROR_FIELD)))
		return packet_destination(about);
	if (own)
		return *own;
	if (to.family == IP4)
		/* the dummy address of RFC 7600 4.8 */
		return (struct ip_addr){{192, 0, 0, 8}, IP4};
	if (node->has_source)
		return node->source;
	if (sid)
		return ip_from(IP6, &sid->sid.addr);
	return (about->ingress ? about->ingress : fib_interface_at(fib, 0, 0))->link_local;
}

static bool has_way_back(const struct packet *about)
{
	struct ip_addr to = packet_source(about);

	if (ip_is_link_local(&to))
		return about->ingress;
	return fib_kind(fib_first_path(&about->vrf->routes[to.family], to.bytes)) != FIB_OTHER;
}

void icmp_report(const struct packet *about, enum error_kind kind, uint32_t parameter)
{
	struct datapath *dp = about->dp;

	if (!may_report(about) || !dp->options.pool)
		return;
	/* An IPv6 sender ignores an MTU below the minimum (RFC 8201 4). */
	if (kind == ERROR_TOO_BIG && about->payload == PAYLOAD_IP6)
		parameter = MAX(parameter, IP6_MIN_MTU);
	if (!has_way_back(about) ||
	    !token_bucket_take(&dp->errors_full_at, dp->now,
			       SHARED_LOAD(dp->fib->settings)->icmp_rate, ERROR_BURST)) {
		count_up(&dp->stats.errors_suppressed, 1);
		TRACE_LINE(about, "no ICMP error: no route back, or over the rate limit");
		return;
	}

	struct ip_addr from = error_source(about, kind), to = packet_source(about);
	unsigned room = to.family == IP4 ? IP4_ERROR_SIZE - IP4_SIZE : IP6_MIN_MTU - IP6_SIZE;
	struct packet error;

	if (!packet_create(&error, dp, about, about->payload, MIN(ICMP_SIZE + about->len, room)))
		return;

	struct icmp_header *icmp = (struct icmp_header *)error.data;

	*icmp = (struct icmp_header){messages[kind][to.family].type, messages[kind][to.family].code,
				     0, htobe32(parameter)};
	memcpy(icmp + 1, about->data, error.len - ICMP_SIZE);
	TRACE_LINE(about, "ICMP error, type %u code %u, to %s", icmp->type, icmp->code,
		   ip_text(&to).text);
	icmp_wrap(&error, &from, &to, ICMP_HOP_LIMIT);
	icmp_answer(&error, about);
}

fib_entry packet_reject(struct packet *pkt, enum drop_reason reason, enum error_kind kind,
			uint32_t parameter)
{
	/*
	 * The sender knows nothing of our header, so an error in it is reported as an unreachable
	 * host (RFC 2473 8.2).
	 */
	if (pkt->inner_len || pkt->insertions) {
		packet_unwrap(pkt);
		kind = kind == ERROR_NO_ROUTE ? kind : ERROR_NO_HOST;
		parameter = 0;
	}
	packet_return_hop(pkt);
	icmp_report(pkt, kind, parameter);
	return packet_drop(pkt, reason);
}
