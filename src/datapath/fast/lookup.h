/*
 * The fast path's longest-prefix match. It walks the trie of fib/lpm.h for many packets together,
 * so that their cache misses overlap.
 */
#pragma once

#include "burst.h"

/* ThreadSanitizer cannot see that a gather is ordered after the store whose value it reads. */
#if defined(__AVX512BW__) && !defined(__SANITIZE_THREAD__)
#include "vector/gather.h"
#define FEWEST_GATHERED 16 /* a gather takes as long for one lane as for all */
#endif

typedef uint8_t lookup_key[16];

/*
 * Picks the node's slot for a key, or its `miss`, without a branch. Traffic that matches only a
 * shorter route would make a branch mispredict.
 */
ALWAYS_INLINE const lpm_slot *slot_or_miss(const struct lpm_node *node, const uint8_t *key)
{
	const ptrdiff_t miss = &node->miss - node->slots;
	ptrdiff_t index = lpm_index(node, key);

	/* The empty asm makes the compiler compute the index always, and not behind a branch. */
	__asm__("" : "+r"(index));

	bool is_outside = vec_any(vec_xor(vec_load(key), vec_load(node->prefix)),
				  vec_load(lpm_masks[node->len]));

	return node->slots +
	       (__builtin_expect_with_probability(is_outside, true, 0.5) ? miss : index);
}

/*
 * Moves every packet one level down from its own node. Returns the packets that are at a node
 * again.
 */
ALWAYS_INLINE packet_mask descend_each(packet_mask packets, enum density density,
				       uint32_t *restrict entries, uint32_t *matched G_GNUC_UNUSED,
				       const lookup_key *keys)
{
#ifdef FEWEST_GATHERED
	if (mask_count(packets) >= FEWEST_GATHERED)
		return gather_each(entries, matched, keys, packets);
#endif
	FOR_EACH_PACKET_AS(i, packets, density) {
		fib_entry entry = lpm_load(slot_or_miss(lpm_node_of(entries[i]), keys[i]));

		__builtin_prefetch((const void *)entry);
		entries[i] = entry;
	}
	return mask_having(entries, LPM_NODE) & packets;
}

/*
 * Moves every packet one level down from the same node, whose prefix all their keys must have.
 * Returns the packets that are at a node again.
 */
ALWAYS_INLINE packet_mask descend_together(packet_mask packets, enum density density,
					   uint32_t *restrict entries, const lookup_key *keys,
					   const struct lpm_node *node)
{
	unsigned byte = node->index_byte, shift = node->index_shift, mask = node->index_mask;
	fib_entry any = 0;

#ifdef FEWEST_GATHERED
	if (mask_count(packets) >= FEWEST_GATHERED)
		return gather_together(entries, keys, packets, node);
#endif
#pragma GCC unroll 4
	FOR_EACH_PACKET_AS(i, packets, density)
		any |= entries[i] =
			lpm_load(&node->slots[lpm_window(keys[i], byte) >> shift & mask]);
	return any & LPM_NODE ? mask_having(entries, LPM_NODE) & packets : 0;
}

/*
 * Starts the lookups of packets that have the same root. The bits that all their keys share, such
 * as a Locator-Block, are walked once, and the CSID after them then costs one load for each packet.
 * Sets `walked` to the number of bits used, and returns the packets that are still at a node.
 */
ALWAYS_INLINE packet_mask lookup_shared(uint32_t *entries, lookup_key *keys, packet_mask packets,
					unsigned *walked)
{
	const uint8_t *first = keys[mask_first(packets)];
	fib_entry entry = entries[mask_first(packets)];
	uint8_t differences[16];

	vec_store(differences, vec_differences(keys, packets));

	unsigned shared = bits_shared(bits_load(differences), 0);

	for (; entry & LPM_NODE && !(entry & LPM_LEAF);
	     entry = lpm_step(lpm_node_of(entry), first)) {
		const struct lpm_node *node = lpm_node_of(entry);

		if (node->len + node->stride <= shared ||
		    bits_shared(bits_load(first), bits_load(node->prefix)) < MIN(node->len, shared))
			continue;
		if (node->len > shared)
			break;
		*walked = node->len + node->stride;
		return DENSE_OR_SPARSE(descend_together, packets, entries, keys, node);
	}
	values_fill(entries, packets, entry);
	return entry & LPM_NODE ? packets : 0;
}

ALWAYS_INLINE void search_leaves(packet_mask packets, enum density density,
				 uint32_t *restrict entries, const lookup_key *keys)
{
	FOR_EACH_PACKET_AS(i, packets, density) {
		const struct lpm_leaf *leaf = lpm_leaf_of(entries[i]);
		fib_entry entry = lpm_load(&leaf->values[leaf_lane(leaf, lpm_window(keys[i], 0))]);

		__builtin_prefetch((const void *)entry);
		entries[i] = entry;
	}
}

/*
 * Replaces each packet's entry, which must be a node or a leaf, by the result for its key. Only
 * as many bits of a key matter as its table's keys have.
 */
static NOINLINE void lookup(uint32_t *entries, lookup_key *keys, packet_mask packets)
{
	uint32_t matched[DATAPATH_BURST] __attribute__((aligned(64)));
	unsigned walked = 0;
	packet_mask at_leaf = 0;

	if (!(packets & ~mask_equal(entries, entries[mask_first(packets)])))
		packets = lookup_shared(entries, keys, packets, &walked);
	values_fill(matched, UINT64_MAX, walked);
	while (packets) {
		at_leaf |= packets & mask_having(entries, LPM_LEAF);
		packets = packets & ~at_leaf ? DENSE_OR_SPARSE(descend_each, packets & ~at_leaf,
							       entries, matched, keys)
					     : 0;
	}
	DENSE_OR_SPARSE(search_leaves, at_leaf, entries, keys);
}
