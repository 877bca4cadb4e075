/*
 * Transposes sixteen packets with AVX-512, so that one register holds the same 32-bit word of each.
 * Such a register is a column, and each packet has one lane of it.
 */
#pragma once

#include "x86.h"

/* The same 16 bytes of each of sixteen frames. */
struct rows {
	__m512i of_four[LANES / 4];
};

ALWAYS_INLINE struct rows rows_at(uint8_t *const *frames, size_t offset)
{
	struct rows rows;

#pragma GCC unroll 4
	for (size_t i = 0; i < LANES; i += 4) {
		__m512i four = _mm512_castsi128_si512(vec_load(frames[i] + offset));

		four = _mm512_mask_broadcast_i32x4(four, 0x00f0, vec_load(frames[i + 1] + offset));
		four = _mm512_mask_broadcast_i32x4(four, 0x0f00, vec_load(frames[i + 2] + offset));
		rows.of_four[i / 4] =
			_mm512_mask_broadcast_i32x4(four, 0xf000, vec_load(frames[i + 3] + offset));
	}
	return rows;
}

ALWAYS_INLINE __m512i each(uint32_t value)
{
	return _mm512_set1_epi32((int)value);
}

ALWAYS_INLINE __m512i column_of(const struct rows *rows, unsigned word)
{
	/*
	 * The permutations fetch two adjacent words, so that the compiler can share them between
	 * two columns.
	 */
	__m512i pair =
		_mm512_add_epi32(each(word & ~1U), _mm512_setr_epi32(0, 4, 8, 12, 16, 20, 24, 28, 1,
								     5, 9, 13, 17, 21, 25, 29));
	__m512i low = _mm512_permutex2var_epi32(rows->of_four[0], pair, rows->of_four[1]),
		high = _mm512_permutex2var_epi32(rows->of_four[2], pair, rows->of_four[3]);

	return word & 1 ? _mm512_shuffle_i32x4(low, high, 0xee)
			: _mm512_shuffle_i32x4(low, high, 0x44);
}

/* Those of `lanes` whose first byte is from `least` to `most`. */
ALWAYS_INLINE __mmask16 start_within(__mmask16 lanes, __m512i column, uint8_t least, uint8_t most)
{
	return _mm512_mask_cmple_epu32_mask(
		lanes, _mm512_sub_epi32(_mm512_and_si512(column, each(0xff)), each(least)),
		each(most - least));
}

/* The big-endian 16-bit number at offset `byte` of each lane. */
ALWAYS_INLINE __m512i number_at(__m512i column, unsigned byte)
{
	return pick_bytes(column, 0x80800000 | byte << 8 | (byte + 1));
}
