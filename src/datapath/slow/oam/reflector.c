#include "reflector.h"

#include "datapath/slow/ip/icmp.h"
#include "datapath/slow/ip/origin.h"
#include "stamp.h"

#define RATE 100000 /* a second, for each worker */
#define BURST 8192
/* the shortest request, as TWAMP Light may send it (RFC 8762 4.6) */
#define SHORTEST sizeof(struct stamp_head)

/* The flags of a TLV (RFC 8972 4). */
#define UNRECOGNIZED 0x80
#define MALFORMED 0x40
struct WIRE tlv {
	uint8_t flags;
	uint8_t type;
	uint16_t len;
	uint8_t value[];
};

enum {
	TLV_PADDING = 1,
	TLV_DESTINATION_NODE = 9,
	TLV_RETURN_PATH = 10,

	RETURN_CONTROL = 1,
	RETURN_ADDRESS = 2,
	RETURN_SEGMENTS = 4
};

struct reply {
	const struct packet *cause;
	struct ip_addr source;
	struct ip_addr destination;
	bool is_unwanted;
	bool by_the_same_link;
	struct csid_list segments;
};

/* Acts on one TLV, and returns the flags that the TLV has in the reply. */
typedef uint8_t tlv_reader(struct reply *reply, struct tlv *tlv);

static uint8_t read_tlvs(struct reply *reply, uint8_t *at, const uint8_t *end, tlv_reader *read)
{
	uint8_t all = 0;

	while (at + sizeof(struct tlv) <= end && !(all & MALFORMED)) {
		struct tlv *tlv = (struct tlv *)at;

		at = tlv->value + be16toh(tlv->len);
		all |= tlv->flags = at > end ? MALFORMED : read(reply, tlv);
	}
	return all;
}

static bool read_address(const struct tlv *tlv, struct ip_addr *address)
{
	bool fits = be16toh(tlv->len) == 4 || be16toh(tlv->len) == 16;

	if (fits)
		*address = ip_from(be16toh(tlv->len) == 4 ? IP4 : IP6, tlv->value);
	return fits;
}

/* Reads one sub-TLV of a Return Path TLV (RFC 9503 4.1). */
static uint8_t read_return(struct reply *reply, struct tlv *tlv)
{
	unsigned len = be16toh(tlv->len);
	struct ip_addr address;

	if (tlv->type == RETURN_CONTROL) {
		if (len != sizeof(uint32_t))
			return MALFORMED;
		reply->is_unwanted = !(tlv->value[3] & 1);
		reply->by_the_same_link = true;
	} else if (tlv->type == RETURN_ADDRESS) {
		if (!read_address(tlv, &address))
			return MALFORMED;
		if (address.family != reply->source.family || !ip_is_routable(&address))
			return UNRECOGNIZED;
		reply->destination = address;
	} else if (tlv->type == RETURN_SEGMENTS && reply->source.family == IP6) {
		if (!len || len % sizeof(struct csid_addr) ||
		    len / sizeof(struct csid_addr) > CSID_SRH_MAX_ENTRIES)
			return MALFORMED;
		reply->segments.count = len / sizeof(struct csid_addr);
		memcpy(reply->segments.entries, tlv->value, len);
	} else {
		return UNRECOGNIZED;
	}
	return 0;
}

/*
 * A return path is obeyed only from inside the SR domain, since it lets the sender direct our
 * packets anywhere.
 */
static uint8_t read_return_path(struct reply *reply, struct tlv *tlv)
{
	const struct packet *pkt = reply->cause;
	struct reply requested = *reply;

	if (pkt->vrf != pkt->dp->fib->default_vrf || (pkt->ingress && pkt->ingress->edge))
		return UNRECOGNIZED;

	uint8_t flags =
		read_tlvs(&requested, tlv->value, tlv->value + be16toh(tlv->len), read_return);

	if (!flags)
		*reply = requested;
	return flags;
}

/* Reads a Destination Node Address TLV (RFC 9503 3). */
static uint8_t read_destination_node(struct reply *reply, const struct tlv *tlv)
{
	struct ip_addr address;

	if (!read_address(tlv, &address))
		return MALFORMED;

	fib_entry entry = lpm_lookup(&reply->cause->vrf->routes[address.family], address.bytes);

	if (entry != FIB_LOCAL && fib_kind(entry) != FIB_SID)
		return UNRECOGNIZED;
	if (address.family == reply->source.family)
		reply->source = address;
	return 0;
}

static uint8_t read_tlv(struct reply *reply, struct tlv *tlv)
{
	if (tlv->type == TLV_RETURN_PATH)
		return read_return_path(reply, tlv);
	if (tlv->type == TLV_DESTINATION_NODE)
		return read_destination_node(reply, tlv);
	return tlv->type == TLV_PADDING ? 0 : UNRECOGNIZED;
}

bool reflector_takes(const struct packet *pkt, unsigned at)
{
	struct ip_addr to = packet_destination(pkt);

	return SHARED_LOAD(pkt->dp->fib->settings)->stamp_reflector && at + UDP_SIZE <= pkt->len &&
	       ((const struct udp_header *)(pkt->data + at))->destination == htobe16(PORT_STAMP) &&
	       ip_is_unicast(&to) && !pkt->to_anycast;
}

static enum drop_reason check(const struct packet *pkt, const struct udp_header *udp, unsigned room,
			      const struct reply *reply)
{
	const struct stamp_message *message = (const void *)(udp + 1);
	unsigned len = be16toh(udp->len);

	if (len > room || len < UDP_SIZE + SHORTEST || !udp->source)
		return DROP_STAMP;
	if (!ip_is_unicast(&reply->destination))
		return DROP_BAD_SOURCE;
	if (udp->checksum ? udp_checksum(&reply->source, &reply->destination, udp)
			  : reply->source.family == IP6)
		return DROP_BAD_CHECKSUM;
	/* Do not answer another reflector's reply, or the two would answer each other for ever. */
	if (udp->source == htobe16(PORT_STAMP) && len >= UDP_SIZE + sizeof(*message) &&
	    message->received)
		return DROP_STAMP;
	return token_bucket_take(&pkt->dp->stamp_full_at, pkt->dp->now, RATE, BURST) ? DROP_NONE
										     : DROP_STAMP;
}

static void send_reply(struct packet *pkt, struct reply *reply)
{
	const struct packet *cause = reply->cause;
	struct udp_header *udp = (struct udp_header *)pkt->data;
	struct csid_list *segments = &reply->segments;

	udp->checksum = udp_checksum(&reply->source, &reply->destination, udp) ?: 0xffff;
	origin_wrap(pkt, IPPROTO_UDP, &reply->source, &reply->destination, STAMP_HOP_LIMIT);
	origin_copy_dscp(pkt, cause);
	if (segments->count && memcmp(&segments->entries[segments->count - 1],
				      reply->destination.bytes, sizeof(struct csid_addr)) != 0)
		memcpy(&segments->entries[segments->count++], reply->destination.bytes,
		       sizeof(struct csid_addr));
	if (segments->count)
		origin_add_segments(pkt, segments);
	if (reply->by_the_same_link && cause->ingress)
		packet_transmit_to(pkt, cause->ingress, &cause->from_mac,
				   payload_ether_type(pkt->payload));
	else
		icmp_answer(pkt, cause);
}

fib_entry reflector_answer(struct packet *pkt, unsigned at)
{
	const struct udp_header *asked = (const void *)(pkt->data + at);
	struct reply reply = {pkt, packet_destination(pkt), packet_source(pkt)};
	enum drop_reason reason = check(pkt, asked, pkt->len - at, &reply);
	unsigned len = be16toh(asked->len);
	struct packet answer;

	if (reason != DROP_NONE)
		return packet_drop(pkt, reason);
	TRACE_LINE(pkt, "STAMP: reflected");
	if (!packet_create(&answer, pkt->dp, pkt, pkt->payload,
			   MAX(len, UDP_SIZE + sizeof(struct stamp_message))))
		return packet_consume(pkt);

	struct udp_header *udp = memcpy(memset(answer.data, 0, answer.len), asked, len);
	struct stamp_message *message = (struct stamp_message *)(udp + 1);
	struct stamp_head now = stamp_head_now(pkt->dp, message->head.sequence);

	*udp = (struct udp_header){asked->destination, asked->source, htobe16(answer.len), 0};
	*message = (struct stamp_message){now, message->session, now.time, message->head,
					  .sender_hop_limit = pkt->payload == PAYLOAD_IP4
								      ? packet_ip4(pkt)->ttl
								      : packet_ip6(pkt)->hop_limit};
	read_tlvs(&reply, (uint8_t *)(message + 1), answer.data + answer.len, read_tlv);
	if (reply.is_unwanted)
		packet_consume(&answer);
	else
		send_reply(&answer, &reply);
	return packet_consume(pkt);
}
