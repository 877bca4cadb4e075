#include "probe.h"

#include "stamp.h"

/*
 * A reflector that predates RFC 8972 does not return the session's identifier, so each list also
 * has a source port of its own (RFC 8762 4.1).
 */
#define FIRST_SENDER_PORT (UINT16_MAX + 1 - FIB_PROBE_SLOTS)
/* TWAMP Light may end its answer after the sender's time and estimate (RFC 8762 4.6). */
#define SHORTEST_ANSWER offsetof(struct probe_packet, message.unused)
#define ECHO_WORD 0x53525036 /* in place of an identifier and a sequence number */

/* A probe after its IPv6 headers. The UDP and ICMPv6 headers have the same size. */
struct WIRE probe_packet {
	union {
		struct udp_header udp;
		struct icmp_header icmp;
	};
	struct stamp_message message;
};

/* NULL if no list has that slot. */
static const struct fib_probe *probe_of(const struct datapath *dp, unsigned slot)
{
	const uint32_t *slots = SHARED_LOAD(dp->fib->probes);

	return slots && slot < FIB_PROBE_SLOTS ? low_pointer(SHARED_LOAD(slots[slot])) : NULL;
}

void probe_send(struct datapath *dp, struct probe_request order)
{
	const struct fib_probe *probe = probe_of(dp, order.slot);
	struct packet pkt;

	if (!probe ||
	    !packet_create(&pkt, dp, NULL, PAYLOAD_IP6, probe->size + sizeof(struct probe_packet)))
		return;

	struct ip6_header *ip = memcpy(pkt.data, probe->header, probe->size);
	struct probe_packet *body = (struct probe_packet *)(pkt.data + probe->size);
	uint8_t protocol = probe->mode == PROBE_ECHO ? IPPROTO_ICMPV6 : IPPROTO_UDP;

	/* The DSCP keeps congestion further on from being taken for a broken path. */
	ip->flow = ip6_flow_word(DSCP_CS6 << 2, flow_label(flow_mix(order.slot, 0)));
	ip->payload_len = htobe16(pkt.len - IP6_SIZE);
	pkt.data[probe->size > IP6_SIZE ? IP6_SIZE : offsetof(struct ip6_header, next_header)] =
		protocol;
	body->message = (struct stamp_message){stamp_head_now(dp, htobe32(order.sequence)),
					       htobe16(order.slot + 1)};
	if (protocol == IPPROTO_UDP)
		body->udp = (struct udp_header){
			htobe16(probe->mode == PROBE_LOOP ? PORT_PROBE_LOOP
							  : FIRST_SENDER_PORT + order.slot),
			htobe16(probe->mode == PROBE_LOOP ? PORT_PROBE_LOOP : PORT_STAMP),
			htobe16(sizeof(*body)), 0};
	else
		body->icmp = (struct icmp_header){ICMP6_ECHO, .word = htobe32(ECHO_WORD)};

	uint16_t sum = checksum_upper6(ip->src, &probe->ultimate, protocol, body, sizeof(*body));

	if (protocol == IPPROTO_UDP)
		body->udp.checksum = sum ?: 0xffff;
	else
		body->icmp.checksum = sum;
	pkt.is_control = true;
	packet_send_on(&pkt, vrf_root(pkt.vrf, IP6));
}

/* The nanoseconds between two STAMP time stamps; 0 if `later` is the earlier one. */
static uint64_t time_between(uint64_t earlier, uint64_t later, bool is_ptp)
{
	earlier = be64toh(earlier);
	later = be64toh(later);
	if ((int64_t)(later - earlier) < 0)
		return 0;
	if (is_ptp)
		return ((later >> 32) - (earlier >> 32)) * NS_PER_SECOND + (uint32_t)later -
		       (uint32_t)earlier;
	return (u128)(later - earlier) * NS_PER_SECOND >> 32;
}

/*
 * The packet's body, if it could be a probe's answer; else NULL. Answers come only from inside the
 * SR domain.
 */
static const struct probe_packet *body_of(const struct packet *pkt, unsigned at)
{
	return SHARED_LOAD(pkt->dp->fib->probes) && pkt->payload == PAYLOAD_IP6 &&
			       pkt->vrf == pkt->dp->fib->default_vrf &&
			       !(pkt->ingress && pkt->ingress->edge) &&
			       at + SHORTEST_ANSWER <= pkt->len
		       ? (const void *)(pkt->data + at)
		       : NULL;
}

static bool report(const struct packet *pkt, unsigned slot, const struct stamp_message *message,
		   bool is_reflected)
{
	const struct datapath *dp = pkt->dp;
	const struct stamp_head *own = is_reflected ? &message->sender : &message->head;
	uint64_t delay = time_between(own->time, stamp_head_now(dp, 0).time, /*is_ptp=*/false),
		 held = is_reflected ? time_between(message->received, message->head.time,
						    be16toh(message->head.estimate) & STAMP_PTP)
				     : 0;

	TRACE_LINE(pkt, "the answer to a probe");
	/*
	 * The time in the reflector is subtracted, unless it exceeds the round trip and so cannot
	 * be right.
	 */
	dp->options.notify(dp->options.context,
			   &(struct datapath_event){dp->now, held < delay ? delay - held : delay,
						    be32toh(own->sequence), slot,
						    .kind = EVENT_PROBE_ANSWER});
	return true;
}

bool probe_receive_udp(const struct packet *pkt, unsigned at)
{
	const struct probe_packet *body = body_of(pkt, at);

	if (!body)
		return false;

	bool is_reflected = body->udp.source == htobe16(PORT_STAMP);
	unsigned slot = is_reflected ? be16toh(body->udp.destination) - FIRST_SENDER_PORT
				     : be16toh(body->message.session) - 1U;
	const struct fib_probe *probe = probe_of(pkt->dp, slot);
	bool is_ours = is_reflected ? probe && probe->mode == PROBE_REFLECTED
				    : body->udp.source == htobe16(PORT_PROBE_LOOP) &&
					      body->udp.destination == htobe16(PORT_PROBE_LOOP);

	return is_ours &&
	       !checksum_upper6(packet_ip6(pkt)->src, packet_ip6(pkt)->dst, IPPROTO_UDP, body,
				pkt->len - at) &&
	       report(pkt, slot, &body->message, is_reflected);
}

bool probe_receive_echo(const struct packet *pkt, unsigned at)
{
	const struct probe_packet *body = body_of(pkt, at);

	return body && body->icmp.type == ICMP6_ECHO_ANSWER &&
	       body->icmp.word == htobe32(ECHO_WORD) &&
	       report(pkt, be16toh(body->message.session) - 1U, &body->message,
		      /*is_reflected=*/false);
}
