/* Stage 2, and again after each round: looks a whole burst up together. */
#pragma once

#include "stages.h"

ALWAYS_INLINE fib_entry any_entry(const struct burst *b, size_t count)
{
	fib_entry any = 0;

	for (size_t i = 0; i < count; i++)
		any |= b->entry[i];
	return any;
}

/* One level for every packet at a time, so that their cache misses overlap. */
ALWAYS_INLINE fib_entry lookup_by_level(struct burst *b, size_t count)
{
	uint8_t pending[DATAPATH_BURST];
	size_t left = 0;

	for (size_t i = 0; i < count; i++) {
		pending[left] = i;
		left += b->entry[i] & LPM_NODE;
	}
	while (left) {
		size_t before = left;

		left = 0;
		for (size_t k = 0; k < before; k++) {
			size_t i = pending[k];
			const struct lpm_node *node = lpm_node_of(b->entry[i]);
			bool outside = vec_any(vec_xor(vec_load(b->key[i]), vec_load(node->prefix)),
					       vec_load(lpm_masks[node->len]));
			const lpm_slot *slot = &node->slots[lpm_index(node, b->key[i])];
			fib_entry entry = lpm_load(outside ? &node->miss : slot);

			__builtin_prefetch((const void *)entry);
			b->entry[i] = entry;
			pending[left] = i;
			left += entry & LPM_NODE;
		}
	}
	return any_entry(b, count);
}

/* One step from one node for every packet. Without `compares`, all are inside its prefix. */
ALWAYS_INLINE fib_entry step_together(struct burst *b, size_t count, const struct lpm_node *node,
				      bool compares)
{
	unsigned byte = node->index_byte, shift = node->index_shift, mask = node->index_mask;
	vec prefix = vec_load(node->prefix), prefix_mask = vec_load(lpm_masks[node->len]);
	fib_entry any = 0;

#pragma GCC unroll 4
	for (size_t i = 0; i < count; i++) {
		const lpm_slot *slot = &node->slots[lpm_window(b->key[i], byte) >> shift & mask];
		bool outside =
			compares && vec_any(vec_xor(vec_load(b->key[i]), prefix), prefix_mask);

		b->entry[i] = lpm_load(outside ? &node->miss : slot);
		any |= b->entry[i];
	}
	return any;
}

/*
 * For packets that start at one node. The bits that all their keys share, such as a
 * Locator-Block, are walked once; the CSID after them is then one load for each packet.
 */
ALWAYS_INLINE fib_entry lookup_shared(struct burst *b, size_t count, fib_entry entry)
{
	uint8_t differences[16];

	vec_store(differences, vec_differences(b->key, count));

	unsigned shared = bits_shared(bits_load(differences), 0);

	while (entry & LPM_NODE) {
		const struct lpm_node *node = lpm_node_of(entry);

		if (node->len + node->stride > shared &&
		    bits_shared(bits_load(b->key[0]), bits_load(node->prefix)) >=
			    MIN(node->len, shared))
			return node->len <= shared ? step_together(b, count, node, false)
						   : step_together(b, count, node, true);
		entry = lpm_step(node, b->key[0]);
	}
	for (size_t i = 0; i < count; i++)
		b->entry[i] = entry;
	return entry;
}

/* Returns the OR of all the results. */
static __attribute__((noinline)) fib_entry lookup(struct burst *b, size_t count)
{
	fib_entry any = 0, all = ~(fib_entry)0;

	for (size_t i = 0; i < count; i++) {
		any |= b->entry[i];
		all &= b->entry[i];
	}
	if (any == all && any & LPM_NODE)
		any = lookup_shared(b, count, any);
	return any & LPM_NODE ? lookup_by_level(b, count) : any;
}
