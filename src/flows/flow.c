#include "flow.h"

#include "datapath/common/header_chain.h"

#define TCP_FLAGS_AT 13

/* A part of a sampled packet. Only `size` of its `len` bytes were sampled. */
struct bytes {
	const uint8_t *at;
	unsigned size;
	unsigned len;
};

static struct bytes skip(struct bytes bytes, unsigned count)
{
	return (struct bytes){bytes.at + MIN(count, bytes.size),
			      bytes.size - MIN(count, bytes.size),
			      bytes.len - MIN(count, bytes.len)};
}

static const struct csid_addr *destination_of(struct bytes ip6)
{
	return (const void *)((const struct ip6_header *)ip6.at)->dst;
}

static void read_transport(struct flow *flow, struct bytes header)
{
	struct flow_key *key = &flow->key;
	bool has_ports = key->protocol == IPPROTO_TCP || key->protocol == IPPROTO_UDP ||
			 key->protocol == IPPROTO_SCTP;

	if (has_ports && header.size >= 4) {
		key->source_port = be16toh(load16(header.at));
		key->destination_port = be16toh(load16(header.at + 2));
	}
	/* Collectors expect ICMP's type and code in the destination port, as NetFlow has them. */
	if ((key->protocol == IPPROTO_ICMP || key->protocol == IPPROTO_ICMPV6) && header.size >= 2)
		key->destination_port = be16toh(load16(header.at));
	if (key->protocol == IPPROTO_TCP && header.size > TCP_FLAGS_AT)
		flow->tcp_flags = header.at[TCP_FLAGS_AT];
}

static void read_ip4(struct flow *flow, struct bytes packet)
{
	const struct ip4_header *ip = (const void *)packet.at;

	memcpy(flow->key.source, ip->src, sizeof(ip->src));
	memcpy(flow->key.destination, ip->dst, sizeof(ip->dst));
	flow->key.protocol = ip->protocol;
	flow->key.traffic_class = ip->tos;
	flow->bytes = MIN(be16toh(ip->total_len), packet.len);
	if (!(ip->fragment & htobe16(IP4_OFFSET_MASK)))
		read_transport(flow, skip(packet, ip4_header_size(ip)));
}

static void read_ip6(struct flow *flow, struct bytes packet)
{
	const struct ip6_header *ip = (const void *)packet.at;
	struct chain chain = chain_start(ip);
	bool has_upper_layer = chain_skip_all(packet.at, packet.size, &chain);

	memcpy(flow->key.source, ip->src, sizeof(ip->src));
	memcpy(flow->key.destination, ip->dst, sizeof(ip->dst));
	flow->key.protocol = chain.next_header;
	flow->key.traffic_class = ip6_traffic_class(ip);
	flow->bytes = MIN(IP6_SIZE + be16toh(ip->payload_len), packet.len);
	if (has_upper_layer)
		read_transport(flow, skip(packet, chain.at));
}

/* Returns false, and changes nothing, unless it is IP with a whole header. */
static bool read_ip(struct flow *flow, uint16_t ether_type, struct bytes packet)
{
	if (ether_type == ETHER_IP4 ? packet.size < IP4_SIZE
				    : ether_type != ETHER_IP6 || packet.size < IP6_SIZE)
		return false;
	flow->key.is_ip = true;
	flow->key.ether_type = ether_type;
	(ether_type == ETHER_IP4 ? read_ip4 : read_ip6)(flow, packet);
	return true;
}

static void read_frame(struct flow *flow, struct bytes frame)
{
	unsigned at = frame_payload_at(frame.at, frame.size);
	uint16_t ether_type = at <= frame.size ? be16toh(load16(frame.at + at - 2)) : 0;

	if (read_ip(flow, ether_type, skip(frame, at)))
		return;
	flow->key.ether_type = ether_type;
	flow->bytes = frame.len;
	if (frame.size < ETHER_SIZE)
		return;
	memcpy(flow->key.source, &((const struct ether_hdr *)frame.at)->src,
	       sizeof(struct mac_addr));
	memcpy(flow->key.destination, frame.at, sizeof(struct mac_addr));
}

/* Reads what an SRv6 packet carries. Returns false if that is neither IP nor Ethernet. */
static bool read_payload(struct flow *flow, struct bytes outer)
{
	struct chain chain = chain_start((const struct ip6_header *)outer.at);

	if (!chain_skip_all(outer.at, outer.size, &chain))
		return false;
	if (chain.next_header == PROTOCOL_ETHERNET) {
		read_frame(flow, skip(outer, chain.at));
		return true;
	}
	return (chain.next_header == IPPROTO_IPIP || chain.next_header == IPPROTO_IPV6) &&
	       read_ip(flow, chain.next_header == IPPROTO_IPIP ? ETHER_IP4 : ETHER_IP6,
		       skip(outer, chain.at));
}

/*
 * Returns whether the packet has an SRH. One that is longer than the sample is read as far as it
 * goes.
 */
static bool read_srh(struct flow_key *key, struct bytes packet)
{
	struct chain chain = chain_start((const struct ip6_header *)packet.at);

	while (chain.next_header != IPPROTO_ROUTING &&
	       chain_is_options_or_routing(chain.next_header) &&
	       chain_fits(packet.at, packet.size, chain.at))
		chain_advance(&chain, packet.at);

	struct bytes rest = skip(packet, chain.at);
	const struct csid_srh *srh = (const void *)rest.at;

	if (chain.next_header != IPPROTO_ROUTING || rest.size < sizeof(*srh) ||
	    srh->routing_type != ROUTING_TYPE_SRH)
		return false;

	unsigned count = MIN(srh->last_entry + 1U, srh->hdr_ext_len / 2U);

	key->segments_left = srh->segments_left;
	key->has_long_list = count > MAX_SAMPLED_ENTRIES || sizeof(*srh) + 16 * count > rest.size;
	key->entry_count = key->has_long_list ? 0 : count;
	key->tail_size = 16 * key->entry_count;
	memcpy(key->tail, srh + 1, key->tail_size);
	return true;
}

/*
 * Another node's SID counts as End unless the configuration says more. That holds for a SID on the
 * way, but the last one may as well be a service, so its behavior is not known.
 */
static uint16_t behavior_of(const struct csid_sid *sid, bool is_own, const struct flow_key *key)
{
	bool has_more = key->segments_left ||
			bits_load(key->active_segment) & ~bits_prefix(csid_prefix_len(sid));

	if (!is_own && sid->behavior == CSID_END && !has_more)
		return BEHAVIOR_OPAQUE;
	return csid_code_point(sid) ?: BEHAVIOR_OPAQUE;
}

/* `sid` is the active segment's structure, or NULL if that is not known. */
static void read_segments(struct flow_key *key, struct bytes packet, const struct csid_sid *sid,
			  bool is_own)
{
	key->has_segments = true;
	read_srh(key, packet);
	memcpy(key->active_segment, destination_of(packet), sizeof(key->active_segment));
	key->behavior = sid ? behavior_of(sid, is_own, key) : BEHAVIOR_OPAQUE;
	key->locator_len = sid ? sid->block_len + sid->node_len : 0;
}

/*
 * Reads the segments of the header that came for one of this node's SIDs, or else of the one that
 * it pushed, or else of a packet in transit. Returns whether they are those of the `received`
 * packet.
 */
static bool find_segments(struct flow_key *key, const struct sample *sample,
			  const struct fib_tables *fib, struct bytes received)
{
	bool is_ip6 = received.size >= IP6_SIZE, is_in_underlay = is_ip6 && sample->is_in_underlay;
	fib_entry entry = is_in_underlay ? fib_resolved_match(&fib->default_vrf->routes[IP6],
							      destination_of(received)->bytes)
					 : FIB_NO_ROUTE;
	struct bytes pushed = {sample->pushed, sample->pushed_len};
	struct csid_sid sid;

	if (fib_kind(entry) == FIB_SID) {
		read_segments(key, received,
			      &((const struct fib_sid *)fib_pointer(entry, FIB_SID))->sid,
			      /*is_own=*/true);
		return true;
	}
	if (pushed.size) {
		read_segments(key, pushed,
			      fib_structure(fib, destination_of(pushed), &sid) ? &sid : NULL,
			      /*is_own=*/false);
		return false;
	}

	bool is_known = is_in_underlay && fib_structure(fib, destination_of(received), &sid);

	if (is_known || (is_ip6 && read_srh(key, received)))
		read_segments(key, received, is_known ? &sid : NULL, /*is_own=*/false);
	return key->has_segments;
}

void flow_from_sample(struct flow *flow, const struct sample *sample, const struct fib_tables *fib)
{
	struct bytes frame = {sample->frame, MIN(sample->len, SAMPLED_BYTES), sample->len};
	unsigned at = frame_payload_at(frame.at, frame.size);
	struct bytes ip6 =
		skip(frame, at <= frame.size && load16(frame.at + at - 2) == htobe16(ETHER_IP6)
				    ? at
				    : frame.size);

	memset(flow, 0, sizeof(*flow));
	flow->first = flow->last = sample->time;
	flow->packets = 1;
	flow->frame_bytes = sample->len;
	flow->key.facts = sample->facts;
	if (!find_segments(&flow->key, sample, fib, ip6) || !read_payload(flow, ip6))
		read_frame(flow, frame);
	memcpy(flow->key.tail + flow->key.tail_size, sample->names, sample->names_size);
	flow->key.tail_size += sample->names_size;
}

const char *flow_name(const struct flow *flow, enum sample_name which)
{
	const char *name = (const char *)flow->key.tail + (size_t)16 * flow->key.entry_count;

	for (; which; which--)
		name += strlen(name) + 1;
	return name;
}
