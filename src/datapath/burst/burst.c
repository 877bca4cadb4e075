/* The stages in their order. This file is compiled once for each kind of vector code. */
#include "burst.h"

#include "endpoint.h"
#include "leave.h"
#include "lookup.h"
#include "parse.h"

#define NEEDS_ROUND (FIB_SID | FIB_ENCAP | FIB_GROUP | FIB_LINK)

/* IPv4 packets in a burst have no options. */
ALWAYS_INLINE uint64_t hash_of(const uint8_t *ip, uint32_t len, enum payload payload)
{
	return payload == PAYLOAD_IP4 ? flow_hash4_after((const void *)ip, IP4_SIZE, SHORTEST_IP4)
				      : flow_hash6((const void *)ip, len);
}

/* Recursive next hops nest groups, which take no round each. */
ALWAYS_INLINE fib_entry choose_path(const struct burst *b, size_t i, fib_entry entry)
{
	const uint8_t *frame = b->frame[i];
	uint64_t hash = hash_of(frame + ETHER_SIZE, b->len[i] - ETHER_SIZE, payload_of(frame));
	unsigned choices = 0;

	do
		entry = fib_choose(b->fib, fib_object(entry, FIB_GROUP), hash);
	while (UNLIKELY(entry & FIB_GROUP) && ++choices < MAX_RECURSION);
	return entry;
}

/* Returns what the policy is to be credited with. */
ALWAYS_INLINE uint64_t encapsulate(struct burst *b, size_t i, const struct fib_encap *encap,
				   unsigned size, enum payload payload)
{
	uint8_t *inner = b->frame[i] + ETHER_SIZE, *frame = b->frame[i] - size;
	size_t len = b->len[i] - ETHER_SIZE, frame_len = b->len[i] + size;

	burst_move_start(b, i, -(ptrdiff_t)size);
	b->history[i].inner_len = len;
	b->steered_by[i] = encap;

	push_header(encap, size, payload, inner, len, hash_of(inner, len, payload));
	set_ether_type(frame, PAYLOAD_IP6);
	return burst_credit(encap->counter, frame_len);
}

/* Takes packets from `i` on while they are of one family, and all with an SRH or all without. */
ALWAYS_INLINE size_t policy_run(struct burst *b, size_t i, enum payload payload, bool with_srh)
{
	for (; b->entry[i] & FIB_ENCAP; i++) {
		if (UNLIKELY(fib_current(b->entry[i]) != b->entry[i]))
			break;

		const struct fib_encap *encap = fib_object(b->entry[i], FIB_ENCAP);
		unsigned size = with_srh ? encap->size : IP6_SIZE;

		if (UNLIKELY(payload_of(b->frame[i]) != payload ||
			     (encap->size > IP6_SIZE) != with_srh))
			break;
		if (UNLIKELY(b->history[i].inner_len || b->mbuf[i]->data_off < size ||
			     b->len[i] - ETHER_SIZE >
				     __atomic_load_n(&encap->room, __ATOMIC_RELAXED))) {
			b->credit[0][i] = 0;
			b->entry[i] = burst_park(b, i);
		} else {
			b->credit[0][i] = encapsulate(b, i, encap, size, payload);
			b->entry[i] = lpm_load(&encap->then);
			if (UNLIKELY(fib_kind(b->entry[i]) != FIB_ADJACENCY))
				vec_store(
					b->key[i],
					vec_load(((const struct ip6_header *)encap->header)->dst));
		}
	}
	return i;
}

/* Stage 3, for policies. Returns the next packet that it did not take. */
static __attribute__((noinline)) size_t run_policies(struct burst *b, size_t i)
{
	fib_entry current = fib_current(b->entry[i]);

	if (UNLIKELY(current & FIB_GROUP))
		current = choose_path(b, i, current);
	b->entry[i] = current;

	const struct fib_encap *encap = fib_object(current, FIB_ENCAP);
	bool is_ip4 = payload_of(b->frame[i]) == PAYLOAD_IP4;

	if (encap->size > IP6_SIZE)
		return is_ip4 ? policy_run(b, i, PAYLOAD_IP4, true)
			      : policy_run(b, i, PAYLOAD_IP6, true);
	return is_ip4 ? policy_run(b, i, PAYLOAD_IP4, false) : policy_run(b, i, PAYLOAD_IP6, false);
}

static __attribute__((noinline)) size_t run_groups(struct burst *b, size_t i)
{
	for (; b->entry[i] & FIB_GROUP; i++) {
		b->entry[i] = choose_path(b, i, b->entry[i]);
		b->credit[0][i] = 0;
	}
	return i;
}

ALWAYS_INLINE fib_entry find_host(struct burst *b, size_t i)
{
	const struct fib_adjacency *host =
		fib_host(fib_object(b->entry[i], FIB_LINK), (enum ip_family)payload_of(b->frame[i]),
			 b->key[i]);

	return host ? (fib_entry)host : burst_park(b, i);
}

/* Stage 3: one round, in which each packet does what its entry says. */
static __attribute__((noinline)) void act(struct burst *b, size_t count)
{
	for (size_t i = 0; i < count;) {
		fib_entry entry = b->entry[i];

		if (entry & FIB_SID) {
			const struct fib_sid *sid = fib_object(entry, FIB_SID);

			i = endpoint_loops[sid->step](b, i);
		} else if (entry & FIB_ENCAP) {
			i = run_policies(b, i);
		} else if (entry & FIB_GROUP) {
			i = run_groups(b, i);
		} else {
			if (entry & FIB_LINK)
				b->entry[i] = find_host(b, i);
			b->credit[0][i++] = 0;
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
	credit(&dp->counters[adjacency->counter], 1, b->len[i]);
	return true;
}

/* While the packets leave untagged by the first one's device, no queue need be chosen for each. */
ALWAYS_INLINE size_t transmit_together(struct datapath *dp, struct burst *b, size_t count)
{
	const struct fib_adjacency *adjacency = fib_object(b->entry[0], FIB_ADJACENCY);
	uint32_t device = adjacency->device;
	struct tx_queue *queue = &dp->queues[device];
	size_t i = 0;

#pragma GCC unroll 2
	for (; i < count; i++) {
		adjacency = fib_object(b->entry[i], FIB_ADJACENCY);
		if (UNLIKELY(adjacency->egress != device ||
			     b->len[i] > SHARED_LOAD(adjacency->frame_limit)))
			break;
		write_macs(b->frame[i], adjacency);
	}
	memcpy(queue->mbufs + queue->count, b->mbuf, i * sizeof(void *));
	queue->count += i;
	return i;
}

/* Stage 4. `kinds` is the OR of all the entries. */
static __attribute__((noinline)) void transmit(struct datapath *dp, unsigned device,
					       struct burst *b, size_t count, unsigned rounds,
					       fib_entry kinds)
{
	for (size_t i = fib_kind(kinds) == FIB_ADJACENCY ? transmit_together(dp, b, count) : 0;
	     i < count; i++) {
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
		queue->mbufs[queue->count++] = b->mbuf[i];
	}
}

/* Stage 5: counts one round for the packets that stayed to the end. */
static __attribute__((noinline)) void pay(struct fib_counter *counters, const uint64_t *credits,
					  size_t count)
{
	uint64_t sum = 0, differences = credits[0] ^ credits[count - 1];

	if (differences >> 32 == 0)
		for (size_t i = 0; i < count; i++) {
			sum += credits[i];
			differences |= credits[i] ^ credits[0];
		}
	if (differences >> 32 == 0) {
		credit(&counters[credits[0] >> 32], count, (uint32_t)sum);
		return;
	}

#pragma GCC unroll 4
	for (size_t i = 0; i < count; i++)
		credit(&counters[credits[i] >> 32], 1, (uint32_t)credits[i]);
}

void BURST_FUNCTION(struct datapath *dp, unsigned device, struct rte_mbuf **mbufs, unsigned count)
{
	struct burst b;
	unsigned rounds = 0;
	fib_entry kinds;

	memcpy(b.mbuf, mbufs, count * sizeof(void *));
	b.entry[count] = 0;
	b.fib = dp->fib;
	parse(dp, device, &b, count);
	for (; (kinds = lookup(&b, count)) & NEEDS_ROUND && rounds < BURST_ROUNDS; rounds++) {
		if (rounds)
			memcpy(b.credit[rounds], b.credit[0], sizeof(b.credit[0]));
		act(&b, count);
	}
	transmit(dp, device, &b, count, rounds, kinds);
	while (rounds--)
		pay(dp->counters, b.credit[rounds], count);
}
