/* Looks many packets up together, each from the root in its entry. */
#pragma once

#include "stages.h"

typedef uint8_t lookup_key[16];

/* Both are worked out first, so that the compiler takes no branch that traffic could mislead. */
ALWAYS_INLINE const lpm_slot *either(bool first, const lpm_slot *one, const lpm_slot *other)
{
	__asm__("" : "+r"(one), "+r"(other));
	return first ? one : other;
}

/* One level for every packet, so that their cache misses overlap. Returns the OR of the results. */
ALWAYS_INLINE fib_entry step_each(uint32_t *restrict entries, lookup_key *keys, set packets)
{
	fib_entry any = 0;

	FOR_EACH_OF(i, packets) {
		const struct lpm_node *node = lpm_node_of(entries[i]);
		bool outside = vec_any(vec_xor(vec_load(keys[i]), vec_load(node->prefix)),
				       vec_load(lpm_masks[node->len]));
		const lpm_slot *slot = &node->slots[lpm_index(node, keys[i])];
		fib_entry entry = lpm_load(either(outside, &node->miss, slot));

		__builtin_prefetch((const void *)entry);
		any |= entries[i] = entry;
	}
	return any;
}

/* One step from one node. Without `compares`, all the keys are inside its prefix. */
ALWAYS_INLINE fib_entry step_together(uint32_t *restrict entries, lookup_key *keys, set packets,
				      const struct lpm_node *node, bool compares)
{
	unsigned byte = node->index_byte, shift = node->index_shift, mask = node->index_mask;
	vec prefix = vec_load(node->prefix), prefix_mask = vec_load(lpm_masks[node->len]);
	fib_entry any = 0;

	FOR_EACH_OF(i, packets) {
		const lpm_slot *slot = &node->slots[lpm_window(keys[i], byte) >> shift & mask];
		bool outside = compares && vec_any(vec_xor(vec_load(keys[i]), prefix), prefix_mask);

		any |= entries[i] = lpm_load(compares ? either(outside, &node->miss, slot) : slot);
	}
	return any;
}

/*
 * For packets that start at one node. The bits that all their keys share, such as a
 * Locator-Block, are walked once; the CSID after them is then one load for each packet.
 */
ALWAYS_INLINE fib_entry lookup_shared(uint32_t *entries, lookup_key *keys, set packets)
{
	const uint8_t *first = keys[set_first(packets)];
	fib_entry entry = entries[set_first(packets)];
	uint8_t differences[16];

	vec_store(differences, vec_differences(keys, packets));

	unsigned shared = bits_shared(bits_load(differences), 0);

	while (entry & LPM_NODE) {
		const struct lpm_node *node = lpm_node_of(entry);

		if (node->len + node->stride > shared &&
		    bits_shared(bits_load(first), bits_load(node->prefix)) >=
			    MIN(node->len, shared))
			return node->len <= shared
				       ? step_together(entries, keys, packets, node, false)
				       : step_together(entries, keys, packets, node, true);
		entry = lpm_step(node, first);
	}
	set_fill(entries, packets, entry);
	return entry;
}

/* All of `packets` are at a node. */
static NOINLINE void lookup(uint32_t *entries, lookup_key *keys, set packets)
{
	bool start_together =
		(set_equal(entries, entries[set_first(packets)]) & packets) == packets;
	fib_entry any = start_together ? lookup_shared(entries, keys, packets)
				       : step_each(entries, keys, packets);

	while (any & LPM_NODE) {
		packets &= set_having(entries, LPM_NODE);
		any = step_each(entries, keys, packets);
	}
}
