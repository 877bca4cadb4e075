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
	fib_entry then;
	fib_entry decap[IP_FAMILIES];

	uint16_t inner_vrf;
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
			     !admit_ip4(frame, head, len, false, b->key[i])))
			return burst_park(b, i);
	} else {
		struct gate gate = gate_of(IP6, NULL, false);

		if (UNLIKELY(next_header != IPPROTO_IPV6 || !view->decap[IP6] ||
			     !gate_passes(&gate, head) || !admit_ip6(frame, len, b->key[i])))
			return burst_park(b, i);
	}
	b->history[i].inner_vrf = view->inner_vrf;
	burst_set_frame(b, i, frame, len);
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
ALWAYS_INLINE struct csid_srh *first_srh(struct ip6_header *ip, uint32_t frame_len)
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

/* `step` is a constant, so each loop has only its own flavor's code. */
ALWAYS_INLINE fib_entry endpoint(struct burst *b, size_t i, const struct sid_view *view,
				 enum fib_step step)
{
	struct ip6_header *ip = (struct ip6_header *)(b->frame[i] + ETHER_SIZE);
	bool shifts =
		step == FIB_STEP_NEXT || step == FIB_STEP_COMBINED16 || step == FIB_STEP_COMBINED32;
	bool replaces = step >= FIB_STEP_REPLACE16 && step <= FIB_STEP_COMBINED32;
	unsigned width = step == FIB_STEP_REPLACE16 || step == FIB_STEP_COMBINED16 ? 2 : 4;
	unsigned index_mask = 16 / width - 1;

	if (step == FIB_STEP_ANY)
		return step_any(b, i, view, ip);
	/* RFC 9800 4.1.1 N01-N08 */
	if (shifts && LIKELY(vec_any(vec_load(b->key[i]), view->next_mask))) {
		vec next = vec_shuffle(vec_load(b->key[i]), view->shuffle);

		vec_store(ip->dst, next);
		vec_store(b->key[i], next);
		return view->then;
	}

	struct csid_srh *srh = first_srh(ip, b->len[i]);

	if (step == FIB_STEP_SERVICE ? !srh || srh->segments_left == 0 : UNLIKELY(!srh))
		return arrive(b, i, view, ip, srh);
	if (step == FIB_STEP_SERVICE)
		return burst_park(b, i);

	unsigned index = b->key[i][15] & index_mask;
	struct csid_source source = replaces ? csid_find_replace(srh, index, width, view->psp)
					     : csid_find_classic(srh, view->psp);

	if (UNLIKELY(source.outcome == CSID_ARRIVED))
		return arrive(b, i, view, ip, srh);
	if (UNLIKELY(source.outcome > CSID_ARRIVED ||
		     (!source.packed && ip6_is_special(source.bytes))))
		return burst_park(b, i);

	vec next;

	if (replaces && LIKELY(source.packed)) {
		/* RFC 9800 4.2.1 R17-R20: a shuffle puts the CSID and the index in their places. */
		uint64_t csid = width == 2 ? load16(source.bytes) : load32(source.bytes);

		next = vec_xor(
			vec_and(vec_load(b->key[i]), view->kept),
			vec_shuffle(vec_from64(csid | (uint64_t)source.index << 8 * FIB_INDEX_BYTE),
				    view->placing));
	} else {
		next = vec_load(source.bytes);
	}
	vec_store(ip->dst, next);
	vec_store(b->key[i], next);
	srh->segments_left = source.segments_left;
	if (UNLIKELY(source.outcome == CSID_FORWARD_POP))
		pop(b, i, ip);
	return view->then;
}

/* Takes the packets from `i` on that are for the same SID, and returns the next that is not. */
ALWAYS_INLINE size_t endpoint_run(struct burst *b, size_t i, size_t count, uint64_t *credits,
				  enum fib_step step)
{
	const fib_entry entry = b->entry[i];
	const struct fib_sid *sid = fib_object(entry, FIB_SID);
	const uint64_t no_bytes = burst_credit(sid->counter, 0);
	const struct sid_view view = {
		.sid = sid,
		.next_mask = vec_load(sid->next_mask),
		.shuffle = vec_load(sid->shuffle),
		.then = SHARED_LOAD(*sid->then),
		.decap = {sid->decap[IP6] ? SHARED_LOAD(*sid->decap[IP6]) : 0,
			  sid->decap[IP4] ? SHARED_LOAD(*sid->decap[IP4]) : 0},
		.kept = vec_load(sid->kept),
		.placing = vec_load(sid->placing),
		.inner_vrf = sid->inner_vrf + 1,
		.psp = sid->layout.psp};

	do {
		credits[i] = no_bytes + b->len[i];

		fib_entry next =
			step == FIB_STEP_NONE ? burst_park(b, i) : endpoint(b, i, &view, step);

		if (UNLIKELY(next == BURST_PARKED))
			credits[i] = 0;
		b->entry[i] = next;
	} while (++i < count && b->entry[i] == entry);
	return i;
}

#define ENDPOINT_LOOP(name, step) \
	static __attribute__((noinline)) size_t name(struct burst *b, size_t i, size_t count, \
						     uint64_t *credits) \
	{ \
		return endpoint_run(b, i, count, credits, step); \
	}

ENDPOINT_LOOP(run_classic, FIB_STEP_CLASSIC)
ENDPOINT_LOOP(run_next, FIB_STEP_NEXT)
ENDPOINT_LOOP(run_replace16, FIB_STEP_REPLACE16)
ENDPOINT_LOOP(run_replace32, FIB_STEP_REPLACE32)
ENDPOINT_LOOP(run_combined16, FIB_STEP_COMBINED16)
ENDPOINT_LOOP(run_combined32, FIB_STEP_COMBINED32)
ENDPOINT_LOOP(run_any, FIB_STEP_ANY)
ENDPOINT_LOOP(run_service, FIB_STEP_SERVICE)
ENDPOINT_LOOP(run_none, FIB_STEP_NONE)

static size_t (*const endpoint_loops[])(struct burst *, size_t, size_t, uint64_t *) = {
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
