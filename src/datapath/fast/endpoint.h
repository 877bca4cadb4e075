/*
 * The fast path's stage for SIDs (RFC 8986 4, RFC 9800 4). It takes a packet only if any SRH that
 * it needs comes straight after the IPv6 header.
 */
#pragma once

#include "headend.h"
#include "ip_input.h"
#include "layer2.h"

#define SRH_AT (ETHER_SIZE + IP6_SIZE)

ALWAYS_INLINE const struct fib_sid *sid_at(const struct burst *b, size_t i)
{
	return fib_pointer(b->next[i], FIB_SID);
}

ALWAYS_INLINE struct ip6_header *outer_header(const struct burst *b, size_t i)
{
	return (struct ip6_header *)(b->frame[i] + ETHER_SIZE);
}

/* The packet's SRH, if that is its first extension header and is whole; else NULL. */
ALWAYS_INLINE struct csid_srh *first_srh(struct ip6_header *ip, size_t frame_len)
{
	struct csid_srh *srh = (struct csid_srh *)(ip + 1);

	return ip->next_header == IPPROTO_ROUTING &&
			       LIKELY(srh->routing_type == ROUTING_TYPE_SRH) &&
			       LIKELY(SRH_AT + extension_size(srh) <= frame_len)
		       ? srh
		       : NULL;
}

ALWAYS_INLINE void prefetch_each(packet_mask packets, enum density density, const struct burst *b)
{
#pragma GCC unroll 4
	FOR_EACH_PACKET_AS(i, packets, density)
		__builtin_prefetch(b->frame[i] + RTE_CACHE_LINE_SIZE);
}

/*
 * Prefetches the second cache line, which has the SRH or the inner header. A NEXT-CSID shift never
 * reads it.
 */
ALWAYS_INLINE void prefetch_beyond_ip6(const struct burst *b, packet_mask packets)
{
	DENSE_OR_SPARSE(prefetch_each, packets, b);
}

/* The packets as they came to the stage, so that a decapsulation can be undone. */
struct before_endpoint {
	const uint32_t *sid;
	const uint32_t *len;
};

struct upper_layer {
	uint8_t protocol; /* IPPROTO_ROUTING if the SRH still has segments left */
	unsigned at;
};

/*
 * Finds what follows the SRH. For the packets in `arrived` the path has ended, whatever Segments
 * Left says.
 */
ALWAYS_INLINE struct upper_layer upper_layer_of(const struct burst *b, size_t i,
						packet_mask arrived)
{
	struct ip6_header *ip = outer_header(b, i);
	const struct csid_srh *srh = first_srh(ip, b->len[i]);

	return srh && (mask_has(arrived, i) || !srh->segments_left)
		       ? (struct upper_layer){srh->next_header, IP6_SIZE + extension_size(srh)}
		       : (struct upper_layer){ip->next_header, IP6_SIZE};
}

/*
 * Skips the outer headers, so that the frame starts an Ethernet header's length before the inner
 * packet. Returns the packets whose inner packet is not of `family`.
 */
ALWAYS_INLINE packet_mask skip_outer(packet_mask packets, enum density density, struct burst *b,
				     packet_mask arrived, enum ip_family family)
{
	uint8_t protocol = family == IP4 ? IPPROTO_IPIP : IPPROTO_IPV6;
	packet_mask others = 0;

#pragma GCC unroll 2
	FOR_EACH_PACKET_AS(i, packets, density) {
		const lpm_slot *next = sid_at(b, i)->decap[family];
		struct ip6_header *ip = outer_header(b, i);

		/*
		 * The slow path takes ECT(1) and CE, which may change the inner header
		 * (RFC 6040 4.2). Both have the low ECN bit.
		 */
		if (UNLIKELY(ip->next_header != protocol ||
			     ((const uint8_t *)ip)[1] & ECN_CAPABLE_1 << 4 || !next)) {
			struct upper_layer upper = upper_layer_of(b, i, arrived);

			if (upper.protocol != protocol) {
				others |= mask_of(i);
				continue;
			}
			if (((const uint8_t *)ip)[1] & ECN_CAPABLE_1 << 4 || !next) {
				to_slow_path(b, i);
				continue;
			}
			burst_move_start(b, i, (int)upper.at - IP6_SIZE);
		}
		b->next[i] = lpm_load(next);
		__builtin_prefetch(low_pointer(b->next[i]));
	}
	burst_move_starts(b, packets & b->active & ~others, IP6_SIZE);
	return others;
}

/*
 * Decapsulates the packets that carry `family` (RFC 8986 4.4-4.8 and 4.16.3), and returns the
 * others. If an inner packet is not ordinary, the outer one is restored for the slow path.
 */
ALWAYS_INLINE packet_mask decapsulate_family(struct burst *b, packet_mask packets,
					     packet_mask arrived,
					     const struct before_endpoint *before,
					     enum ip_family family)
{
	packet_mask others = DENSE_OR_SPARSE(skip_outer, packets, b, arrived, family);

	FOR_EACH_PACKET(i, ip_input(b, packets & b->active & ~others,
				    (struct expected_input){family, .is_inner = true})) {
		burst_move_start(b, i, (int)(b->len[i] - before->len[i]));
		b->next[i] = before->sid[i];
		to_slow_path(b, i);
	}
	packets &= b->active & ~others;
	history_write(b->history.decapsulated_by, before->sid, packets,
		      b->history.decapsulated & ~packets);
	b->history.decapsulated |= packets;
	b->stale_mbufs |= packets;
	b->ip4 |= family == IP4 ? packets : 0;
	return others;
}

/* Packets that this node encapsulated itself are decapsulated in the slow path. */
static NOINLINE void decapsulate(struct burst *b, packet_mask packets, packet_mask arrived,
				 const struct before_endpoint *before)
{
	b->active &= ~(packets & b->history.pushed);
	packets &= b->active;
	packets = decapsulate_family(b, packets, arrived, before, IP4);
	if (packets)
		b->active &= ~decapsulate_family(b, packets, arrived, before, IP6);
}

ALWAYS_INLINE uint16_t arg_fe2_of(const struct burst *b, size_t i)
{
	struct csid_packet packet = {.srh = first_srh(outer_header(b, i), b->len[i])};

	memcpy(&packet.destination, b->key[i], sizeof(packet.destination));
	return csid_arg_fe2(&sid_at(b, i)->sid, &packet);
}

/*
 * End.DT2U and End.DT2M (RFC 8986 4.11 and 4.12), for the frame that starts after `outer_size`.
 * Returns its link, or NULL if it is to be flooded, or needs the slow path. It takes the frames
 * that come after a moved MAC out of `frames`.
 */
ALWAYS_INLINE const struct fib_link *bridge_from_core(struct burst *b, size_t i,
						      const struct mac_lookups *lookups,
						      unsigned outer_size, enum fib_step step,
						      packet_mask *frames)
{
	const struct fib_bridge *bridge = sid_at(b, i)->bridge;
	const uint8_t *frame = b->frame[i] + outer_size;
	lpm_slot source = mac_path(end_mac_lookup(lookups, i, frame, SOURCE));
	uint16_t arg_fe2 = step == FIB_STEP_FLOOD ? arg_fe2_of(b, i) : 0;

	if (source_has_moved(bridge, source, arg_fe2)) {
		*frames &= ~slow_because_of(b, mask_of(i));
		return NULL;
	}
	if (step == FIB_STEP_TO_BRIDGE) {
		lpm_slot path = mac_path(end_mac_lookup(lookups, i, frame, DESTINATION));

		if (LIKELY(path))
			return link_of_path(path);
		arg_fe2 = argument_of_source(source);
	}
	b->floods[i] = (struct frame_to_flood){bridge, arg_fe2, outer_size};
	b->to_flood |= mask_of(i);
	return NULL;
}

/*
 * End.DX2 (RFC 8986 4.9), End.DT2U and End.DT2M: sends the inner frame out of a port, or has it
 * flooded.
 */
ALWAYS_INLINE void decapsulate_frames_by(struct burst *b, packet_mask packets, enum fib_step step)
{
	struct mac_lookups lookups;
	uint16_t outer_sizes[DATAPATH_BURST];
	packet_mask frames = packets & ~b->history.pushed, sent = 0;

	FOR_EACH_PACKET(i, frames) {
		struct upper_layer upper = upper_layer_of(b, i, 0);

		outer_sizes[i] = ETHER_SIZE + upper.at;
		if (UNLIKELY(upper.protocol != PROTOCOL_ETHERNET ||
			     b->len[i] < upper.at + 2 * ETHER_SIZE))
			frames &= ~mask_of(i);
		else if (step != FIB_STEP_TO_PORT)
			begin_mac_lookups(&lookups, i, sid_at(b, i)->bridge,
					  b->frame[i] + outer_sizes[i]);
	}
	if (step != FIB_STEP_TO_PORT)
		frames &= ~slow_because_of(b, (packets & ~frames) | b->history.unparsed);
	while (frames) {
		size_t i = mask_first(frames);
		const struct fib_link *link =
			step == FIB_STEP_TO_PORT
				? sid_at(b, i)->link
				: bridge_from_core(b, i, &lookups, outer_sizes[i], step, &frames);
		const struct fib_interface *port =
			link ? egress_port_for(link, b->frame[i] + outer_sizes[i],
					       b->len[i] - outer_sizes[i])
			     : NULL;

		frames &= ~mask_of(i);
		if (!port)
			continue;
		burst_move_start(b, i, outer_sizes[i]);
		finish_frame(b, i, port, 0);
		sent |= mask_of(i);
	}
	b->active &= ~packets;
	mark_layer2_done(b, sent);
}

static NOINLINE void decapsulate_frames(struct burst *b, packet_mask packets, enum fib_step step)
{
	if (step == FIB_STEP_TO_PORT)
		decapsulate_frames_by(b, packets, FIB_STEP_TO_PORT);
	else if (step == FIB_STEP_TO_BRIDGE)
		decapsulate_frames_by(b, packets, FIB_STEP_TO_BRIDGE);
	else
		decapsulate_frames_by(b, packets, FIB_STEP_FLOOD);
}

/*
 * Whether a step shifts the destination first. Callers pass a constant, so each loop is compiled
 * with only its own flavor's code.
 */
ALWAYS_INLINE bool step_shifts(enum fib_step step)
{
	return step == FIB_STEP_NEXT || step == FIB_STEP_COMBINED16 || step == FIB_STEP_COMBINED32;
}

/*
 * The size in bytes of a CSID in a REPLACE-CSID container; 0 if the flavor has no such containers.
 */
ALWAYS_INLINE unsigned step_width(enum fib_step step)
{
	if (step == FIB_STEP_REPLACE16 || step == FIB_STEP_COMBINED16)
		return 2;
	return step == FIB_STEP_REPLACE32 || step == FIB_STEP_COMBINED32 ? 4 : 0;
}

ALWAYS_INLINE void set_destination(struct burst *b, size_t i, struct ip6_header *ip, vec next)
{
	vec_store(ip->dst, next);
	vec_store(b->key[i], next);
}

/*
 * The NEXT-CSID shift (RFC 9800 4.1.1 N01-N08). Returns the packets whose argument is zero, which
 * it leaves unchanged.
 */
ALWAYS_INLINE packet_mask shift_each(packet_mask packets, enum density density, struct burst *b)
{
	packet_mask empty = 0;

#pragma GCC unroll 2
	FOR_EACH_PACKET_AS(i, packets, density) {
		const struct fib_sid *sid = sid_at(b, i);
		vec destination = vec_load(b->key[i]);

		if (UNLIKELY(!vec_any(destination, vec_load(sid->next_mask)))) {
			empty |= mask_of(i);
			continue;
		}
		b->next[i] = lpm_load(sid->next);
		set_destination(b, i, outer_header(b, i),
				vec_shuffle(destination, vec_load(sid->shuffle)));
	}
	return empty;
}

static NOINLINE packet_mask shift(struct burst *b, packet_mask packets)
{
	return DENSE_OR_SPARSE(shift_each, packets, b);
}

/*
 * Takes the next SID or CSID from the SRH. On any failure it changes nothing, so that the slow path
 * can find the error again and report it.
 */
ALWAYS_INLINE enum csid_outcome step_in_srh(struct burst *b, size_t i, const struct fib_sid *sid,
					    struct ip6_header *ip, unsigned width)
{
	static const uint8_t indexes[8][16] = {{0},        {[15] = 1}, {[15] = 2}, {[15] = 3},
					       {[15] = 4}, {[15] = 5}, {[15] = 6}, {[15] = 7}};
	struct csid_srh *srh = first_srh(ip, b->len[i]);

	if (UNLIKELY(!srh))
		return CSID_ARRIVED;

	struct csid_source source =
		width ? csid_find_replace(srh, b->key[i][15] & (16 / width - 1), width, sid->psp)
		      : csid_find_classic(srh, sid->psp);
	vec next;

	if (UNLIKELY(source.outcome >= CSID_ARRIVED))
		return source.outcome;
	if (width && LIKELY(source.packed)) {
		/*
		 * A shuffle puts the new CSID in its place in the destination (RFC 9800 4.2.1
		 * R17-R20).
		 */
		vec csid = vec_from32(width == 2 ? load16(source.bytes) : load32(source.bytes));

		next = vec_xor(vec_and(vec_load(b->key[i]), vec_load(sid->kept)),
			       vec_load(indexes[source.index]));
		next = vec_xor(next, vec_shuffle(csid, vec_load(sid->placing)));
	} else if (UNLIKELY(ip6_is_special(source.bytes))) {
		return CSID_BAD_SRH;
	} else {
		next = vec_load(source.bytes);
	}
	set_destination(b, i, ip, next);
	srh->segments_left = source.segments_left;
	return source.outcome;
}

/*
 * Takes the step for any lengths and any flavor, by 128-bit arithmetic. On a failure it changes
 * nothing.
 */
ALWAYS_INLINE enum csid_outcome step_any(struct burst *b, size_t i, const struct fib_sid *sid,
					 struct ip6_header *ip)
{
	struct csid_srh *srh = first_srh(ip, b->len[i]);
	struct csid_packet packet = {.srh = srh};
	uint8_t left = srh ? srh->segments_left : 0;

	memcpy(&packet.destination, b->key[i], sizeof(packet.destination));

	enum csid_outcome outcome = csid_advance(&sid->layout, &packet);

	if (UNLIKELY(outcome < CSID_ARRIVED && ip6_is_special(packet.destination.bytes)))
		outcome = CSID_BAD_SRH;
	if (outcome < CSID_ARRIVED)
		set_destination(b, i, ip, vec_load(&packet.destination));
	else if (srh)
		srh->segments_left = left;
	return outcome;
}

/* PSP: removes the SRH (RFC 8986 4.16.1). */
static NOINLINE void pop(struct burst *b, packet_mask packets)
{
	FOR_EACH_PACKET(i, packets) {
		burst_move_start(b, i,
				 (int)pop_srh(outer_header(b, i),
					      offsetof(struct ip6_header, next_header), IP6_SIZE));
		set_ether_type(b->frame[i], PAYLOAD_IP6);
	}
	b->stale_mbufs |= packets;
}

/* Moves each packet on to its next segment. Returns the packets that have none left. */
ALWAYS_INLINE packet_mask advance_each(packet_mask packets, enum density density, struct burst *b,
				       enum fib_step step)
{
	packet_mask arrived = 0, popped = 0;

	FOR_EACH_PACKET_AS(i, packets, density) {
		const struct fib_sid *sid = sid_at(b, i);
		enum csid_outcome outcome =
			step == FIB_STEP_ANY
				? step_any(b, i, sid, outer_header(b, i))
				: step_in_srh(b, i, sid, outer_header(b, i), step_width(step));

		if (UNLIKELY(outcome != CSID_FORWARD)) {
			arrived |= (packet_mask)(outcome == CSID_ARRIVED) << i;
			popped |= (packet_mask)(outcome == CSID_FORWARD_POP) << i;
			if (outcome > CSID_ARRIVED)
				to_slow_path(b, i);
			if (outcome >= CSID_ARRIVED)
				continue;
		}
		b->next[i] = lpm_load(sid->next);
	}
	if (popped)
		pop(b, popped);
	return arrived;
}

ALWAYS_INLINE packet_mask advance(struct burst *b, packet_mask packets, enum fib_step step)
{
	if (step_shifts(step))
		packets = shift(b, packets);
	return packets ? DENSE_OR_SPARSE(advance_each, packets, b, step) : 0;
}

static NOINLINE packet_mask advance_by(struct burst *b, packet_mask packets, enum fib_step step)
{
	switch (step) {
	case FIB_STEP_CLASSIC:
		return advance(b, packets, FIB_STEP_CLASSIC);
	case FIB_STEP_NEXT:
		return advance(b, packets, FIB_STEP_NEXT);
	case FIB_STEP_REPLACE16:
		return advance(b, packets, FIB_STEP_REPLACE16);
	case FIB_STEP_REPLACE32:
		return advance(b, packets, FIB_STEP_REPLACE32);
	case FIB_STEP_COMBINED16:
		return advance(b, packets, FIB_STEP_COMBINED16);
	case FIB_STEP_COMBINED32:
		return advance(b, packets, FIB_STEP_COMBINED32);
	default:
		return advance(b, packets, FIB_STEP_ANY);
	}
}

/* End.BM (RFC 8986 4.15). Returns the packets that it has advanced and labelled. */
static NOINLINE packet_mask bind_to_labels(struct burst *b, packet_mask packets, enum fib_step step,
					   const uint32_t *sids)
{
	b->active &= ~(packets & b->history.pushed);
	b->active &= ~advance_by(b, packets & b->active, step);
	packets &= b->active;
	push_labels(b, packets, sids);
	return packets;
}

/* Groups the packets by the kind of step that their SID takes, and runs one loop for each kind. */
static NOINLINE void run_endpoints(struct burst *b, packet_mask packets)
{
	uint32_t steps[DATAPATH_BURST] __attribute__((aligned(64)));
	struct counter_record *record = counter_batch_add(&b->counters, FIB_SID, packets);
	packet_mask services = 0, arrived = 0, labelled = 0;
	bool have_one_sid = !(packets & ~mask_equal(b->next, b->next[mask_first(packets)]));

	values_copy(record->object, b->next);
	values_copy(record->len, b->len);
	FOR_EACH_PACKET(i, have_one_sid ? 0 : packets)
		steps[i] = sid_at(b, i)->step;
	if (!have_one_sid)
		prefetch_beyond_ip6(b, packets & ~mask_equal(steps, FIB_STEP_NEXT));
	else if (sid_at(b, mask_first(packets))->step != FIB_STEP_NEXT)
		prefetch_beyond_ip6(b, packets);
	for (packet_mask alike; packets; packets &= ~alike) {
		unsigned step = sid_at(b, mask_first(packets))->step;

		alike = have_one_sid ? packets : mask_equal(steps, step) & packets;
		if (step & FIB_STEP_THEN_LABELS)
			labelled |= bind_to_labels(b, alike, step & ~FIB_STEP_THEN_LABELS,
						   record->object);
		else if (step <= FIB_STEP_ANY)
			arrived |= advance_by(b, alike, step);
		else if (step == FIB_STEP_SERVICE)
			services = alike;
		else if (step != FIB_STEP_NONE)
			decapsulate_frames(b, alike, step);
		else
			b->active &= ~alike;
	}
	if (services | arrived)
		decapsulate(b, services | arrived, arrived,
			    &(struct before_endpoint){record->object, record->len});
	record->packets &= b->active | b->layer2_done | labelled;
}
