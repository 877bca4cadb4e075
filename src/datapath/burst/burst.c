/* The stages in their order. This file is compiled once for each kind of vector code. */
#include "endpoint.h"
#include "lookup.h"

#define NEEDS_ROUND (FIB_SID | FIB_ENCAP | FIB_GROUP | FIB_LINK)

ALWAYS_INLINE void encapsulate(struct burst *b, size_t i, const struct fib_encap *encap,
			       enum payload payload)
{
	uint8_t *inner = b->frame[i] + ETHER_SIZE;
	uint32_t len = b->len[i] - ETHER_SIZE;
	ptrdiff_t size = encap->size;

	b->history[i].inner_len = len;
	b->history[i].inner_is_ip4 = payload == PAYLOAD_IP4;
	b->steered_by[i] = b->entry[i];
	vec_store(b->key[i], vec_load(((const struct ip6_header *)encap->header)->dst));
	push_header(encap, payload, inner, len, flow_hash(payload, inner, len));
	set_ether_type(burst_move_start(b, i, -size), PAYLOAD_IP6);
}

/* Stage 3, for policies. Returns the next packet that is not for one. */
static __attribute__((noinline)) size_t run_policies(struct burst *b, size_t i, size_t count,
						     uint64_t *credits, fib_entry root)
{
	do {
		const struct fib_encap *encap = fib_object(b->entry[i], FIB_ENCAP);

		if (UNLIKELY(b->history[i].inner_len || b->mbuf[i]->data_off < encap->size)) {
			credits[i] = 0;
			b->entry[i] = burst_park(b, i);
			continue;
		}
		credits[i] = burst_credit(encap->counter, b->len[i] + encap->size);
		if (payload_of(b->frame[i]) == PAYLOAD_IP4)
			encapsulate(b, i, encap, PAYLOAD_IP4);
		else
			encapsulate(b, i, encap, PAYLOAD_IP6);
		b->entry[i] = root;
	} while (++i < count && fib_kind(b->entry[i]) == FIB_ENCAP);
	return i;
}

ALWAYS_INLINE fib_entry choose_path(const struct burst *b, size_t i)
{
	const uint8_t *frame = b->frame[i];

	return fib_choose(fib_object(b->entry[i], FIB_GROUP),
			  flow_hash(payload_of(frame), frame + ETHER_SIZE, b->len[i] - ETHER_SIZE));
}

ALWAYS_INLINE fib_entry find_host(struct burst *b, size_t i)
{
	const struct fib_adjacency *host =
		fib_neighbor(fib_object(b->entry[i], FIB_LINK),
			     (enum ip_family)payload_of(b->frame[i]), b->key[i]);

	return host ? (fib_entry)host : burst_park(b, i);
}

/* Stage 3: one round, in which each packet does what its entry says. */
static __attribute__((noinline)) void act(const struct fib *fib, struct burst *b, size_t count,
					  uint64_t *credits)
{
	for (size_t i = 0; i < count;) {
		fib_entry entry = b->entry[i];

		if (entry & FIB_SID) {
			const struct fib_sid *sid = fib_object(entry, FIB_SID);

			i = endpoint_loops[sid->step](b, i, count, credits);
		} else if (entry & FIB_ENCAP) {
			i = run_policies(b, i, count, credits,
					 vrf_root(&fib->vrfs[CONFIG_DEFAULT_VRF], IP6));
		} else {
			if (entry & FIB_GROUP)
				b->entry[i] = choose_path(b, i);
			else if (entry & FIB_LINK)
				b->entry[i] = find_host(b, i);
			credits[i++] = 0;
		}
	}
}

/* Returns false, with the frame unchanged, if the tag has no room. */
static __attribute__((noinline)) bool tag(struct datapath *dp, struct burst *b, size_t i,
					  const struct fib_adjacency *adjacency)
{
	if (b->mbuf[i]->data_off < VLAN_TAG_SIZE)
		return false;
	write_macs(b->frame[i], adjacency);
	push_vlan(b->frame[i], adjacency->vlan);
	burst_move_start(b, i, -VLAN_TAG_SIZE);
	credit(&dp->counters[adjacency->interface->counter + 1], 1, b->len[i]);
	return true;
}

/* Stage 4 */
static __attribute__((noinline)) void transmit(struct datapath *dp, unsigned device,
					       struct burst *b, size_t count, unsigned rounds)
{
	struct rte_mbuf **mbufs = b->mbuf;

	for (size_t i = 0; i < count; i++) {
		const struct fib_adjacency *adjacency = fib_object(b->entry[i], FIB_ADJACENCY);

		if (UNLIKELY(fib_kind(b->entry[i]) != FIB_ADJACENCY ||
			     b->len[i] > SHARED_LOAD(adjacency->frame_limit))) {
			burst_leave(dp, device, b, i, rounds);
			continue;
		}

		struct tx_queue *queue = &dp->queues[adjacency->device];

		if (LIKELY(!adjacency->vlan)) {
			write_macs(b->frame[i], adjacency);
		} else if (!tag(dp, b, i, adjacency)) {
			burst_leave(dp, device, b, i, rounds);
			continue;
		}
		queue->mbufs[queue->count++] = mbufs[i];
	}
}

/* Stage 5: counts one round for the packets that stayed to the end. */
static __attribute__((noinline)) void pay(struct fib_counter *counters, const uint64_t *credits,
					  size_t count)
{
	uint64_t sum = 0, differences = 0;

	for (size_t i = 0; i < count; i++) {
		sum += credits[i];
		differences |= credits[i] ^ credits[0];
	}
	if (differences >> 32 == 0) {
		credit(&counters[credits[0] >> 32], count, (uint32_t)sum);
		return;
	}
	for (size_t i = 0; i < count; i++)
		credit(&counters[credits[i] >> 32], 1, (uint32_t)credits[i]);
}

void BURST_FUNCTION(struct datapath *dp, unsigned device, struct rte_mbuf **mbufs, unsigned count)
{
	struct burst b;
	unsigned rounds = 0;

	b.mbuf = mbufs;
	parse(dp, device, &b, count);
	while (lookup(&b, count) & NEEDS_ROUND && rounds < BURST_ROUNDS)
		act(dp->fib, &b, count, b.credit[rounds++]);
	transmit(dp, device, &b, count, rounds);
	while (rounds--)
		pay(dp->counters, b.credit[rounds], count);
}
