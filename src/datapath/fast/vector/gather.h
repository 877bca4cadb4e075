/* One level of the trie lookup for sixteen packets at once, with AVX-512 gathers. */
#pragma once

#include "fib/lpm.h"
#include "x86.h"

#define LANE_ONES _mm512_set1_epi32(-1)

/*
 * Loads a word from each lane's address plus `offset`. The instruction's indexes are signed, and
 * the tables may lie anywhere in the lowest 4 GiB, so both base and indexes are shifted by 2 GiB.
 */
ALWAYS_INLINE __m512i gather(__m512i otherwise, __mmask16 lanes, __m512i addresses, int offset)
{
	return _mm512_mask_i32gather_epi32(
		otherwise, lanes, _mm512_xor_si512(addresses, _mm512_set1_epi32(INT32_MIN)),
		(const void *)((1L << 31) + offset), 1);
}

/* lpm_window() for sixteen keys. All four bytes of each lane of `bytes` hold that lane's offset. */
ALWAYS_INLINE __m512i windows_of(const uint8_t (*keys)[16], __m512i bytes)
{
	__m512i starts = _mm512_broadcast_i32x8(
		_mm256_setr_epi32(0x00010203, 0x10111213, 0x20212223, 0x30313233, 0x40414243,
				  0x50515253, 0x60616263, 0x70717273));
	__m512i order = _mm512_add_epi8(starts, bytes);

	return _mm512_mask_blend_epi32(0xff00,
				       _mm512_permutex2var_epi8(_mm512_loadu_si512(keys), order,
								_mm512_loadu_si512(keys + 4)),
				       _mm512_permutex2var_epi8(_mm512_loadu_si512(keys + 8), order,
								_mm512_loadu_si512(keys + 12)));
}

/*
 * The lanes whose key lacks its node's prefix. It reads only as many words as the longest prefix
 * has.
 */
ALWAYS_INLINE __mmask16 lanes_outside(__mmask16 lanes, __m512i nodes, __m512i lens,
				      const uint8_t (*keys)[16])
{
	__m512i zero = _mm512_setzero_si512(), differences = zero;

	for (int byte = 0; (lanes = _mm512_mask_cmpgt_epi32_mask(lanes, lens, zero)); byte += 4) {
		__m512i prefix = gather(zero, lanes, nodes,
					(int)(offsetof(struct lpm_node, prefix) - LPM_NODE) + byte);
		__m512i unequal = _mm512_xor_si512(pick_bytes(prefix, 0x00010203),
						   windows_of(keys, _mm512_set1_epi8((char)byte)));

		differences = _mm512_mask_or_epi32(
			differences, lanes, differences,
			_mm512_andnot_si512(_mm512_srlv_epi32(LANE_ONES, lens), unequal));
		lens = _mm512_sub_epi32(lens, _mm512_set1_epi32(32));
	}
	return _mm512_test_epi32_mask(differences, differences);
}

_Static_assert(offsetof(struct lpm_node, index_shift) == offsetof(struct lpm_node, len) + 3,
	       "a node's length, stride, byte and shift are one word");

/*
 * lpm_step() from each packet's own node. Returns the packets that are at a node again. `matched`
 * has how many bits of each key are known to match, so a prefix no longer than that is not
 * compared.
 */
ALWAYS_INLINE packet_mask gather_each(uint32_t *entries, uint32_t *matched,
				      const uint8_t (*keys)[16], packet_mask packets)
{
	__m512i layouts[DATAPATH_BURST / LANES], low_byte = _mm512_set1_epi32(0xff);
	packet_mask pending = 0;

	/* Read all the nodes' layouts first, so that their cache misses overlap. */
	for (size_t i = 0; i < DATAPATH_BURST; i += LANES)
		layouts[i / LANES] = gather(_mm512_setzero_si512(), packets >> i,
					    _mm512_loadu_si512(entries + i),
					    offsetof(struct lpm_node, len) - LPM_NODE);
	for (size_t i = 0; i < DATAPATH_BURST; i += LANES) {
		__mmask16 lanes = packets >> i;
		__m512i nodes = _mm512_loadu_si512(entries + i), layout = layouts[i / LANES];
		__m512i lens = _mm512_and_si512(layout, low_byte),
			strides = _mm512_and_si512(_mm512_srli_epi32(layout, 8), low_byte);
		__mmask16 skipping =
			_mm512_mask_cmpgt_epi32_mask(lanes, lens, _mm512_loadu_si512(matched + i));
		__m512i index = _mm512_andnot_si512(
			_mm512_sllv_epi32(LANE_ONES, strides),
			_mm512_srlv_epi32(windows_of(keys + i, pick_bytes(layout, 0x02020202)),
					  _mm512_srli_epi32(layout, 24)));
		__m512i offsets = _mm512_mask_set1_epi32(
			_mm512_slli_epi32(index, 2), lanes_outside(skipping, nodes, lens, keys + i),
			(int)(offsetof(struct lpm_node, miss) - offsetof(struct lpm_node, slots)));
		__m512i found = gather(nodes, lanes, _mm512_add_epi32(nodes, offsets),
				       offsetof(struct lpm_node, slots) - LPM_NODE);

		_mm512_storeu_si512(entries + i, found);
		_mm512_storeu_si512(matched + i, _mm512_add_epi32(lens, strides));
		pending |= (packet_mask)_mm512_mask_test_epi32_mask(lanes, found,
								    _mm512_set1_epi32(LPM_NODE))
			   << i;
	}
	/* Leaves are searched only after all other steps, so there is time to prefetch them. */
	if (pending & mask_having(entries, LPM_LEAF))
		FOR_EACH_PACKET(i, pending)
			__builtin_prefetch(low_pointer(entries[i]));
	return pending;
}

/*
 * lpm_step() from one node, whose prefix all the keys must have. Returns the packets that are at a
 * node again.
 */
ALWAYS_INLINE packet_mask gather_together(uint32_t *entries, const uint8_t (*keys)[16],
					  packet_mask packets, const struct lpm_node *node)
{
	__m512i bytes = _mm512_set1_epi8((char)node->index_byte),
		shift = _mm512_set1_epi32(node->index_shift),
		mask = _mm512_set1_epi32((int)node->index_mask);
	packet_mask pending = 0;

	for (size_t i = 0; i < DATAPATH_BURST; i += LANES) {
		__m512i index = _mm512_and_si512(
			_mm512_srlv_epi32(windows_of(keys + i, bytes), shift), mask);
		__m512i found =
			_mm512_mask_i32gather_epi32(_mm512_loadu_si512(entries + i), packets >> i,
						    index, node->slots, sizeof(lpm_slot));

		_mm512_storeu_si512(entries + i, found);
		pending |= (packet_mask)_mm512_test_epi32_mask(found, _mm512_set1_epi32(LPM_NODE))
			   << i;
	}
	return pending & packets;
}
