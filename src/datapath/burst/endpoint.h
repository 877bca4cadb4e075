/* Stage 3, for SIDs: packets whose SRH, if it is needed at all, follows the IPv6 header. */
#pragma once

#include "admit.h"

#define SRH_AT (ETHER_SIZE + IP6_SIZE)

/* What a loop needs of its SID, copied so that it can stay in registers. */
struct sid_view {
	const struct fib_sid *sid;
	vec next_mask;
	vec shuffle;
	vec kept;
	vec placing;
	uint64_t no_bytes; /* the credit for an empty frame */
	fib_entry then;
	fib_entry decap[IP_FAMILIES];
	uint32_t origin; /* for what it decapsulates */
	bool psp;
};

/* RFC 8986 4.4-4.8 and 4.16.3, for the upper layer `at` bytes into the packet. */
ALWAYS_INLINE fib_entry decapsulate(struct burst *b, size_t i, const struct sid_view *view,
				    uint8_t next_header, unsigned at)
{
	/* As if the inner packet had an Ethernet header already. */
	uint8_t *frame = b->frame[i] + at;
	uint32_t len = b->len[i] - at;
	wide head = wide_load(frame);
	enum ip_family family = next_header == IPPROTO_IPIP ? IP4 : IP6;

	/* ECT(1) and CE, which may change the inner header, both have the low ECN bit. */
	if (UNLIKELY(b->frame[i][ETHER_SIZE + 1] & ECN_CAPABLE_1 << 4 || b->history[i].inner_len))
		return burst_park(b, i);
	if (family == IP4) {
		struct gate gate = gate_of(IP4, NULL, false);

		if (UNLIKELY(!view->decap[IP4] || !gate_passes(&gate, head) ||
			     !admit_ip4(frame, head, len, b->key[i])))
			return burst_park(b, i);
	} else {
		struct gate gate = gate_of(IP6, NULL, false);

		if (UNLIKELY(next_header != IPPROTO_IPV6 || !view->decap[IP6] ||
			     !gate_passes(&gate, head) || !admit_ip6(frame, len, b->key[i])))
			return burst_park(b, i);
	}
	b->history[i].origin = view->origin;
	burst_move_start(b, i, at);
	set_ether_type(frame, (enum payload)family);
	return family == IP4 ? view->decap[IP4] : view->decap[IP6];
}

ALWAYS_INLINE void pop(struct burst *b, size_t i, struct ip6_header *ip)
{
	unsigned size = pop_srh(ip, offsetof(struct ip6_header, next_header), IP6_SIZE);

	burst_move_start(b, i, size);
	set_ether_type(b->frame[i], PAYLOAD_IP6);
}

/* The packet's SRH if it comes first and is whole; else NULL. */
ALWAYS_INLINE struct csid_srh *first_srh(struct ip6_header *ip, size_t frame_len)
{
	struct csid_srh *srh = (struct csid_srh *)(ip + 1);

	return ip->next_header == IPPROTO_ROUTING &&
			       LIKELY(srh->routing_type == ROUTING_TYPE_SRH) &&
			       LIKELY(SRH_AT + extension_size(srh) <= frame_len)
		       ? srh
		       : NULL;
}

ALWAYS_INLINE fib_entry arrive(struct burst *b, size_t i, const struct sid_view *view,
			       const struct ip6_header *ip, const struct csid_srh *srh)
{
	return srh ? decapsulate(b, i, view, srh->next_header, IP6_SIZE + extension_size(srh))
		   : decapsulate(b, i, view, ip->next_header, IP6_SIZE);
}

/* Any lengths and any flavor, by 128-bit arithmetic. */
ALWAYS_INLINE fib_entry step_any(struct burst *b, size_t i, const struct sid_view *view,
				 struct ip6_header *ip)
{
	struct csid_srh *srh = first_srh(ip, b->len[i]);
	struct csid_packet packet = {.srh = srh};
	uint8_t left = srh ? srh->segments_left : 0;

	memcpy(&packet.destination, b->key[i], sizeof(packet.destination));

	enum csid_outcome outcome = csid_advance(&view->sid->layout, &packet);

	if (outcome == CSID_ARRIVED)
		return arrive(b, i, view, ip, srh);
	if (UNLIKELY(outcome > CSID_ARRIVED || ip6_is_special(packet.destination.bytes))) {
		if (srh)
			srh->segments_left = left;
		return burst_park(b, i);
	}
	memcpy(ip->dst, &packet.destination, sizeof(ip->dst));
	memcpy(b->key[i], &packet.destination, sizeof(ip->dst));
	if (outcome == CSID_FORWARD_POP)
		pop(b, i, ip);
	return view->then;
}

/* In what follows `step` is a constant, so each loop has only its own flavor's code. */
ALWAYS_INLINE bool step_shifts(enum fib_step step)
{
	return step == FIB_STEP_NEXT || step == FIB_STEP_COMBINED16 || step == FIB_STEP_COMBINED32;
}

/* The bytes of a CSID in a container of the SRH; 0 if the flavor has none. */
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

/* RFC 9800 4.1.1 N01-N08. Returns false if the argument is empty. */
ALWAYS_INLINE bool shift(struct burst *b, size_t i, const struct sid_view *view,
			 struct ip6_header *ip)
{
	vec destination = vec_load(b->key[i]);

	if (UNLIKELY(!vec_any(destination, view->next_mask)))
		return false;
	set_destination(b, i, ip, vec_shuffle(destination, view->shuffle));
	return true;
}

ALWAYS_INLINE struct csid_source find_next(const struct burst *b, size_t i,
					   const struct csid_srh *srh, unsigned width, bool psp)
{
	struct csid_source source =
		width ? csid_find_replace(srh, b->key[i][15] & (16 / width - 1), width, psp)
		      : csid_find_classic(srh, psp);

	/* Any failure sends the packet on to the code that names it. */
	if (UNLIKELY(source.outcome < CSID_ARRIVED && !source.packed &&
		     ip6_is_special(source.bytes)))
		source.outcome = CSID_BAD_SRH;
	return source;
}

ALWAYS_INLINE void take_next(struct burst *b, size_t i, const struct sid_view *view,
			     struct csid_srh *srh, const struct csid_source *source, unsigned width)
{
	vec next;

	if (width && LIKELY(source->packed)) {
		/* RFC 9800 4.2.1 R17-R20: a shuffle puts the CSID in its place. */
		static const uint8_t indexes[8][16] = {{0},        {[15] = 1}, {[15] = 2},
						       {[15] = 3}, {[15] = 4}, {[15] = 5},
						       {[15] = 6}, {[15] = 7}};
		vec csid = vec_from32(width == 2 ? load16(source->bytes) : load32(source->bytes));

		next = vec_xor(vec_and(vec_load(b->key[i]), view->kept),
			       vec_load(indexes[source->index]));
		next = vec_xor(next, vec_shuffle(csid, view->placing));
	} else {
		next = vec_load(source->bytes);
	}
	set_destination(b, i, (struct ip6_header *)srh - 1, next);
	srh->segments_left = source->segments_left;
}

/* For a packet that only passes through. Returns false, with nothing changed, for any other. */
ALWAYS_INLINE bool pass(struct burst *b, size_t i, const struct sid_view *view, enum fib_step step)
{
	struct ip6_header *ip = (struct ip6_header *)(b->frame[i] + ETHER_SIZE);

	if (step_shifts(step) && shift(b, i, view, ip))
		return true;

	struct csid_srh *srh = first_srh(ip, b->len[i]);

	if (UNLIKELY(!srh))
		return false;

	struct csid_source source = find_next(b, i, srh, step_width(step), view->psp);

	if (UNLIKELY(source.outcome != CSID_FORWARD))
		return false;
	take_next(b, i, view, srh, &source, step_width(step));
	return true;
}

/* For any packet: it may also lose its SRH, end here, or leave the loops. */
ALWAYS_INLINE fib_entry endpoint(struct burst *b, size_t i, const struct sid_view *view,
				 enum fib_step step)
{
	struct ip6_header *ip = (struct ip6_header *)(b->frame[i] + ETHER_SIZE);

	if (step == FIB_STEP_NONE)
		return burst_park(b, i);
	if (step == FIB_STEP_ANY)
		return step_any(b, i, view, ip);
	if (step_shifts(step) && shift(b, i, view, ip))
		return view->then;

	struct csid_srh *srh = first_srh(ip, b->len[i]);

	if (!srh || (step == FIB_STEP_SERVICE && srh->segments_left == 0))
		return arrive(b, i, view, ip, srh);
	if (step == FIB_STEP_SERVICE)
		return burst_park(b, i);

	struct csid_source source = find_next(b, i, srh, step_width(step), view->psp);

	if (source.outcome == CSID_ARRIVED)
		return arrive(b, i, view, ip, srh);
	if (UNLIKELY(source.outcome > CSID_ARRIVED))
		return burst_park(b, i);
	take_next(b, i, view, srh, &source, step_width(step));
	if (source.outcome == CSID_FORWARD_POP)
		pop(b, i, ip);
	return view->then;
}

ALWAYS_INLINE struct sid_view view_of(const struct fib_sid *sid, bool psp)
{
	return (struct sid_view){.sid = sid,
				 .next_mask = vec_load(sid->next_mask),
				 .shuffle = vec_load(sid->shuffle),
				 .kept = vec_load(sid->kept),
				 .placing = vec_load(sid->placing),
				 .then = lpm_load(sid->then),
				 .no_bytes = burst_credit(sid->counter, 0),
				 .psp = psp};
}

/* Takes the packets from `i` on that are for the same SID, and returns the next that is not. */
ALWAYS_INLINE size_t endpoint_run(struct burst *b, size_t i, enum fib_step step)
{
	const fib_entry entry = b->entry[i];
	const struct fib_sid *sid = fib_object(entry, FIB_SID);
	struct sid_view view = view_of(sid, sid->layout.psp);

	for (unsigned family = 0; family < IP_FAMILIES; family++)
		view.decap[family] = sid->decap[family] ? lpm_load(sid->decap[family]) : 0;
	view.origin = low_address(sid->inner_vrf) + DECAPSULATED;
	do {
		b->credit[0][i] = view.no_bytes + b->len[i];

		fib_entry next = endpoint(b, i, &view, step);

		if (UNLIKELY(next == BURST_PARKED))
			b->credit[0][i] = 0;
		b->entry[i] = next;
	} while (b->entry[++i] == entry);
	return i;
}

typedef size_t endpoint_loop(struct burst *b, size_t i);

/* Likewise, in a loop that fits the registers, until a packet does more than pass through. */
ALWAYS_INLINE size_t pass_run(struct burst *b, size_t i, enum fib_step step, bool psp,
			      endpoint_loop *rest)
{
	const fib_entry entry = b->entry[i];
	const struct sid_view view = view_of(fib_object(entry, FIB_SID), psp);

	do {
		b->credit[0][i] = view.no_bytes + b->len[i];
		if (UNLIKELY(!pass(b, i, &view, step)))
			return rest(b, i);
		b->entry[i] = view.then;
	} while (b->entry[++i] == entry);
	return i;
}

#define ENDPOINT_LOOP(name, step) \
	static __attribute__((noinline)) size_t name(struct burst *b, size_t i) \
	{ \
		return endpoint_run(b, i, step); \
	}

#define PASS_LOOP(name, step) \
	ENDPOINT_LOOP(name##_rest, step) \
	static size_t name(struct burst *b, size_t i) \
	{ \
		const struct fib_sid *sid = fib_object(b->entry[i], FIB_SID); \
\
		return sid->layout.psp ? pass_run(b, i, step, true, name##_rest) \
				       : pass_run(b, i, step, false, name##_rest); \
	}

PASS_LOOP(run_classic, FIB_STEP_CLASSIC)
PASS_LOOP(run_next, FIB_STEP_NEXT)
PASS_LOOP(run_replace16, FIB_STEP_REPLACE16)
PASS_LOOP(run_replace32, FIB_STEP_REPLACE32)
PASS_LOOP(run_combined16, FIB_STEP_COMBINED16)
PASS_LOOP(run_combined32, FIB_STEP_COMBINED32)
ENDPOINT_LOOP(run_any, FIB_STEP_ANY)
ENDPOINT_LOOP(run_service, FIB_STEP_SERVICE)
ENDPOINT_LOOP(run_none, FIB_STEP_NONE)

static endpoint_loop *const endpoint_loops[] = {
	[FIB_STEP_CLASSIC] = run_classic,
	[FIB_STEP_NEXT] = run_next,
	[FIB_STEP_REPLACE16] = run_replace16,
	[FIB_STEP_REPLACE32] = run_replace32,
	[FIB_STEP_COMBINED16] = run_combined16,
	[FIB_STEP_COMBINED32] = run_combined32,
	[FIB_STEP_ANY] = run_any,
	[FIB_STEP_SERVICE] = run_service,
	[FIB_STEP_NONE] = run_none,
};
