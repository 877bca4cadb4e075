#include "erspan.h"

#include "datapath/common/headers.h"

#define GRE_SIZE 4
#define GRE_HAS_CHECKSUM 0x8000
#define GRE_HAS_KEY 0x2000
#define GRE_HAS_SEQUENCE 0x1000
#define GRE_ERSPAN_II 0x88be /* also for type I, which has no sequence number and no header */
#define GRE_ERSPAN_III 0x22eb
#define ERSPAN_II_SIZE 8
#define ERSPAN_III_SIZE 12
#define ERSPAN_SUBHEADER_SIZE 8
/* In the header's second 16 bits. */
#define ERSPAN_TRUNCATED 0x0400
#define ERSPAN_SESSION_MASK 0x03ff
/* In the last 16 bits of a type III header. */
#define ERSPAN_FRAME_TYPE_MASK 0x7c00 /* 0 for Ethernet */
#define ERSPAN_EGRESS 0x0008
#define ERSPAN_HAS_SUBHEADER 0x0001

static unsigned word_at(const struct capture_frame *frame, unsigned at)
{
	return at + 2 <= frame->len ? be16toh(load16(frame->bytes + at)) : 0;
}

/* The offset of the GRE header, or 0. Sets where the IP packet ends, and whether it is whole. */
static unsigned find_gre(const struct capture_frame *frame, unsigned *end, bool *is_whole)
{
	unsigned at = ETHER_SIZE;

	while (word_at(frame, at - 2) == ETHER_VLAN)
		at += VLAN_TAG_SIZE;

	unsigned type = word_at(frame, at - 2);

	if (at + (type == ETHER_IP4 ? IP4_SIZE : IP6_SIZE) > frame->len)
		return 0;

	const struct ip4_header *ip4 = (const void *)(frame->bytes + at);
	const struct ip6_header *ip6 = (const void *)ip4;

	*is_whole = type != ETHER_IP4 || !(be16toh(ip4->fragment) & IP4_MORE_FRAGMENTS);
	*end = at +
	       (type == ETHER_IP4 ? be16toh(ip4->total_len) : IP6_SIZE + be16toh(ip6->payload_len));
	if (type == ETHER_IP4 && ip4->protocol == IPPROTO_GRE &&
	    !(be16toh(ip4->fragment) & IP4_OFFSET_MASK))
		return at + ip4_header_size(ip4);
	return type == ETHER_IP6 && ip6->next_header == IPPROTO_GRE ? at + IP6_SIZE : 0;
}

bool erspan_unwrap(struct capture_frame *frame)
{
	bool is_whole = false;
	unsigned end = 0, at = find_gre(frame, &end, &is_whole), flags = word_at(frame, at),
		 protocol = word_at(frame, at + 2);

	if (!at || (protocol != GRE_ERSPAN_II && protocol != GRE_ERSPAN_III))
		return false;
	at += GRE_SIZE *
	      (1 + __builtin_popcount(flags & (GRE_HAS_CHECKSUM | GRE_HAS_KEY | GRE_HAS_SEQUENCE)));

	bool is_third = protocol == GRE_ERSPAN_III,
	     has_header = is_third || flags & GRE_HAS_SEQUENCE;
	unsigned second = has_header ? word_at(frame, at + 2) : 0,
		 last = is_third ? word_at(frame, at + ERSPAN_III_SIZE - 2) : 0;

	if (has_header)
		at += is_third ? ERSPAN_III_SIZE : ERSPAN_II_SIZE;
	if (last & ERSPAN_HAS_SUBHEADER)
		at += ERSPAN_SUBHEADER_SIZE;
	if (last & ERSPAN_FRAME_TYPE_MASK || at > MIN(end, frame->len))
		return false;
	frame->is_snapped |= end > frame->len || !is_whole || second & ERSPAN_TRUNCATED;
	frame->len = MIN(end, frame->len) - at;
	frame->bytes += at;
	frame->interface = second & ERSPAN_SESSION_MASK;
	frame->interface_name = NULL;
	frame->direction = DIRECTION_UNKNOWN;
	if (is_third)
		frame->direction = last & ERSPAN_EGRESS ? DIRECTION_OUT : DIRECTION_IN;
	return true;
}
