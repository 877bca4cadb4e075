/* The operations of portable.h, for x86-64 with AVX2, and with AVX-512. */
#pragma once

#include <immintrin.h>

#include "datapath/fast/packet_mask.h"
#include "fib/lpm.h"

typedef __m128i vec;

ALWAYS_INLINE vec vec_load(const void *from)
{
	return _mm_loadu_si128(from);
}

ALWAYS_INLINE void vec_store(void *to, vec value)
{
	_mm_storeu_si128(to, value);
}

ALWAYS_INLINE vec vec_from32(uint32_t value)
{
	return _mm_cvtsi32_si128((int)value);
}

ALWAYS_INLINE vec vec_xor(vec a, vec b)
{
	return _mm_xor_si128(a, b);
}

ALWAYS_INLINE vec vec_and(vec a, vec b)
{
	return _mm_and_si128(a, b);
}

ALWAYS_INLINE bool vec_any(vec value, vec mask)
{
	return !_mm_testz_si128(value, mask);
}

ALWAYS_INLINE vec vec_shuffle(vec value, vec order)
{
	return _mm_shuffle_epi8(value, order);
}

#ifdef __AVX512BW__

#define VECTOR_BYTES 64
#define LANES 16

/*
 * Shuffles the bytes within each 32-bit lane. Each byte of `which` is the index of a source byte,
 * or 0x80 for zero.
 */
ALWAYS_INLINE __m512i pick_bytes(__m512i lanes, uint32_t which)
{
	return _mm512_shuffle_epi8(
		lanes, _mm512_add_epi8(_mm512_set1_epi32((int)which),
				       _mm512_set4_epi32(0x0c0c0c0c, 0x08080808, 0x04040404, 0)));
}

ALWAYS_INLINE void values_fill(uint32_t *values, packet_mask packets, uint32_t value)
{
	__m512i same = _mm512_set1_epi32((int)value);

	/* Blend and store whole registers, since a masked store would stall the next load. */
	for (size_t i = 0; i < DATAPATH_BURST; i += 16)
		_mm512_storeu_si512(values + i,
				    packets == UINT64_MAX
					    ? same
					    : _mm512_mask_mov_epi32(_mm512_loadu_si512(values + i),
								    packets >> i, same));
}

ALWAYS_INLINE void move_starts(uint8_t **frames, uint32_t *lens, packet_mask packets, int bytes)
{
#pragma GCC unroll 8
	for (size_t i = 0; i < DATAPATH_BURST; i += 8) {
		__m512i starts = _mm512_loadu_si512(frames + i);

		_mm512_storeu_si512(frames + i, _mm512_mask_add_epi64(starts, packets >> i, starts,
								      _mm512_set1_epi64(bytes)));
	}
#pragma GCC unroll 4
	for (size_t i = 0; i < DATAPATH_BURST; i += LANES) {
		__m512i some = _mm512_loadu_si512(lens + i);

		_mm512_storeu_si512(lens + i, _mm512_mask_sub_epi32(some, packets >> i, some,
								    _mm512_set1_epi32(bytes)));
	}
}

ALWAYS_INLINE uint32_t values_sum(const uint32_t *values, packet_mask packets)
{
	__m512i sum = _mm512_setzero_si512();

	for (size_t i = 0; i < DATAPATH_BURST; i += 16)
		sum = _mm512_mask_add_epi32(sum, packets >> i, sum, _mm512_loadu_si512(values + i));
	return _mm512_reduce_add_epi32(sum);
}

ALWAYS_INLINE vec vec_differences(uint8_t (*keys)[16], packet_mask packets)
{
	__m512i first = _mm512_broadcast_i32x4(vec_load(keys[mask_first(packets)])),
		all = _mm512_setzero_si512();

	for (size_t half = 0; half < 2; half++) {
		/* A key is two 64-bit lanes, so each packet's bit is doubled. */
		uint64_t lanes = _pdep_u64(packets >> 32 * half, 0x5555555555555555) * 3;

#pragma GCC unroll 8
		for (size_t i = 0; i < 8; i++)
			all = _mm512_mask_ternarylogic_epi64(
				all, lanes >> 8 * i, first,
				_mm512_loadu_si512(keys[32 * half + 4 * i]),
				0xf6 /* a | (b ^ c) */);
	}

	__m256i both =
		_mm256_or_si256(_mm512_castsi512_si256(all), _mm512_extracti64x4_epi64(all, 1));

	return _mm_or_si128(_mm256_castsi256_si128(both), _mm256_extracti128_si256(both, 1));
}

#define MASK_OF_QUARTERS(compare, values, operand) \
	_mm512_kunpackd(_mm512_kunpackw(compare(_mm512_loadu_si512((values) + 48), operand), \
					compare(_mm512_loadu_si512((values) + 32), operand)), \
			_mm512_kunpackw(compare(_mm512_loadu_si512((values) + 16), operand), \
					compare(_mm512_loadu_si512(values), operand)))

ALWAYS_INLINE packet_mask mask_equal(const uint32_t *values, uint32_t value)
{
	return MASK_OF_QUARTERS(_mm512_cmpeq_epi32_mask, values, _mm512_set1_epi32((int)value));
}

ALWAYS_INLINE packet_mask mask_having(const uint32_t *values, uint32_t bits)
{
	return MASK_OF_QUARTERS(_mm512_test_epi32_mask, values, _mm512_set1_epi32((int)bits));
}

#else

#define VECTOR_BYTES 32

ALWAYS_INLINE vec vec_differences(uint8_t (*keys)[16], packet_mask packets)
{
	vec first = vec_load(keys[mask_first(packets)]), all = _mm_setzero_si128();

	if (packets != UINT64_MAX) {
		FOR_EACH_PACKET(i, packets)
			all = _mm_or_si128(all, vec_xor(vec_load(keys[i]), first));
		return all;
	}

	__m256i firsts = _mm256_broadcastsi128_si256(first), pairs = _mm256_setzero_si256();

#pragma GCC unroll 8
	for (size_t i = 0; i < DATAPATH_BURST; i += 2)
		pairs = _mm256_or_si256(
			pairs, _mm256_xor_si256(_mm256_loadu_si256((const void *)keys[i]), firsts));
	return _mm_or_si128(_mm256_castsi256_si128(pairs), _mm256_extracti128_si256(pairs, 1));
}

ALWAYS_INLINE __m256i eight_equal(const uint32_t *values, uint32_t bits, uint32_t value)
{
	__m256i masked = _mm256_loadu_si256((const void *)values);

	if (bits != UINT32_MAX)
		masked = _mm256_and_si256(masked, _mm256_set1_epi32((int)bits));
	return _mm256_cmpeq_epi32(masked, _mm256_set1_epi32((int)value));
}

/*
 * Compares 32 values. AVX2 packs within each half of a register, so a permutation restores the
 * order.
 */
ALWAYS_INLINE packet_mask half_equal(const uint32_t *values, uint32_t bits, uint32_t value)
{
	__m256i bytes =
		_mm256_packs_epi16(_mm256_packs_epi32(eight_equal(values, bits, value),
						      eight_equal(values + 8, bits, value)),
				   _mm256_packs_epi32(eight_equal(values + 16, bits, value),
						      eight_equal(values + 24, bits, value)));

	return (uint32_t)_mm256_movemask_epi8(
		_mm256_permutevar8x32_epi32(bytes, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7)));
}

ALWAYS_INLINE packet_mask mask_equal(const uint32_t *values, uint32_t value)
{
	return half_equal(values, UINT32_MAX, value) | half_equal(values + 32, UINT32_MAX, value)
							       << 32;
}

ALWAYS_INLINE packet_mask mask_having(const uint32_t *values, uint32_t bits)
{
	return ~(half_equal(values, bits, 0) | half_equal(values + 32, bits, 0) << 32);
}

#endif

typedef __m256i wide;

ALWAYS_INLINE wide wide_load(const void *from)
{
	return _mm256_loadu_si256(from);
}

ALWAYS_INLINE bool wide_outside(wide value, wide least, wide span)
{
	wide excess = _mm256_subs_epu8(_mm256_sub_epi8(value, least), span);

	return !_mm256_testz_si256(excess, excess);
}

ALWAYS_INLINE bool wide_has(wide value, wide where, wide one, wide other)
{
	return !_mm256_testz_si256(
		_mm256_or_si256(_mm256_cmpeq_epi8(value, one), _mm256_cmpeq_epi8(value, other)),
		where);
}

ALWAYS_INLINE unsigned leaf_lane(const struct lpm_leaf *leaf, uint32_t key)
{
	__m256i unequal = _mm256_srlv_epi32(
		_mm256_xor_si256(wide_load(leaf->prefixes), _mm256_set1_epi32((int)key)),
		_mm256_cvtepu8_epi32(_mm_loadl_epi64((const void *)leaf->shifts)));

	return __builtin_ctz(_mm256_movemask_ps(
		_mm256_castsi256_ps(_mm256_cmpeq_epi32(unequal, _mm256_setzero_si256()))));
}
