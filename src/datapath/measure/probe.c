#include "probe.h"

#include "model/kinds/policy.h"
#include "stamp.h"

#define PROBE_PORT 50862
#define PROBE_CLASS 0xc0     /* CS6, as for routing protocols: a full queue is no broken path */
#define ECHO_WORD 0x53525036 /* in place of an identifier and a sequence number */

/* An echo request has a header of the same size. */
struct WIRE probe_packet {
	union {
		struct udp_header udp;
		struct icmp_header icmp;
	};
	struct stamp_message message;
};

void probe_send(struct datapath *dp, struct probe_order order)
{
	const uint32_t *slots = SHARED_LOAD(dp->fib->probes);
	const struct fib_probe *probe = slots ? low_pointer(SHARED_LOAD(slots[order.slot])) : NULL;
	struct packet pkt;

	if (!probe ||
	    !packet_create(&pkt, dp, NULL, PAYLOAD_IP6, probe->size + sizeof(struct probe_packet)))
		return;

	struct ip6_header *ip = memcpy(pkt.data, probe->header, probe->size);
	struct probe_packet *body = (struct probe_packet *)(pkt.data + probe->size);
	uint8_t protocol = probe->mode == PROBE_ECHO ? IPPROTO_ICMPV6 : IPPROTO_UDP;

	ip->flow = ip6_flow_word(PROBE_CLASS, flow_label(flow_mix(order.slot, 0)));
	ip->payload_len = htobe16(pkt.len - IP6_SIZE);
	pkt.data[probe->size > IP6_SIZE ? IP6_SIZE : offsetof(struct ip6_header, next_header)] =
		protocol;
	body->message = (struct stamp_message){
		{htobe32(order.sequence), stamp_time(dp->now), htobe16(STAMP_ESTIMATE)},
		htobe16(order.slot + 1)};
	if (protocol == IPPROTO_UDP)
		body->udp = (struct udp_header){
			htobe16(PROBE_PORT),
			htobe16(probe->mode == PROBE_LOOP ? PROBE_PORT : STAMP_PORT),
			htobe16(sizeof(*body)), 0};
	else
		body->icmp = (struct icmp_header){ICMP6_ECHO, .word = htobe32(ECHO_WORD)};

	uint16_t sum = checksum_upper6(ip->src, &probe->ultimate, protocol, body, sizeof(*body));

	if (protocol == IPPROTO_UDP)
		body->udp.checksum = sum ?: 0xffff;
	else
		body->icmp.checksum = sum;
	packet_send_on(&pkt, vrf_root(pkt.vrf, IP6));
}

/* In nanoseconds; 0 if the order is the other. */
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

/* NULL unless it may be an answer: those come from inside the domain. */
static const struct probe_packet *body_of(const struct packet *pkt, unsigned at)
{
	return SHARED_LOAD(pkt->dp->fib->probes) && pkt->payload == PAYLOAD_IP6 &&
			       pkt->vrf == pkt->dp->fib->default_vrf &&
			       !(pkt->ingress && pkt->ingress->edge) &&
			       at + sizeof(struct probe_packet) <= pkt->len
		       ? (const void *)(pkt->data + at)
		       : NULL;
}

static bool report(const struct packet *pkt, const struct stamp_message *message, bool is_reflected)
{
	const struct datapath *dp = pkt->dp;
	const struct stamp_head *own = is_reflected ? &message->sender : &message->head;
	uint64_t delay = time_between(own->time, stamp_time(dp->now), false),
		 held = is_reflected ? time_between(message->received, message->head.time,
						    be16toh(message->head.estimate) & STAMP_PTP)
				     : 0;

	NOTE(pkt, "the answer to a probe");
	dp->options.notify(dp->options.context,
			   &(struct datapath_event){
				   dp->now, delay - MIN(held, delay), be32toh(own->sequence),
				   be16toh(message->session) - 1, .kind = EVENT_PROBE_ANSWER});
	return true;
}

bool probe_hear_udp(const struct packet *pkt, unsigned at)
{
	const struct probe_packet *body = body_of(pkt, at);

	return body && body->udp.destination == htobe16(PROBE_PORT) &&
	       (body->udp.source == htobe16(PROBE_PORT) ||
		body->udp.source == htobe16(STAMP_PORT)) &&
	       !checksum_upper6(packet_ip6(pkt)->src, packet_ip6(pkt)->dst, IPPROTO_UDP, body,
				pkt->len - at) &&
	       report(pkt, &body->message, body->udp.source == htobe16(STAMP_PORT));
}

bool probe_hear_echo(const struct packet *pkt, unsigned at)
{
	const struct probe_packet *body = body_of(pkt, at);

	return body && body->icmp.type == ICMP6_ECHO_ANSWER &&
	       body->icmp.word == htobe32(ECHO_WORD) && report(pkt, &body->message, false);
}
