/*
 * The checks of gate.h for sixteen frames at once, with AVX-512. Each word of their headers becomes
 * a column, with a lane for each frame.
 */
#pragma once

#include "datapath/burst/gate.h"
#include "x86.h"

/* The same 16 bytes of each frame. */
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
	/* Words come in pairs, so that two columns share these steps. */
	__m512i pair =
		_mm512_add_epi32(each(word & ~1U), _mm512_setr_epi32(0, 4, 8, 12, 16, 20, 24, 28, 1,
								     5, 9, 13, 17, 21, 25, 29));
	__m512i low = _mm512_permutex2var_epi32(rows->of_four[0], pair, rows->of_four[1]),
		high = _mm512_permutex2var_epi32(rows->of_four[2], pair, rows->of_four[3]);

	return word & 1 ? _mm512_shuffle_i32x4(low, high, 0xee)
			: _mm512_shuffle_i32x4(low, high, 0x44);
}

ALWAYS_INLINE void store_keys(uint8_t (*keys)[16], __mmask16 lanes, const struct rows *rows)
{
	uint32_t halves = _pdep_u32(lanes, 0x55555555) * 3;

#pragma GCC unroll 4
	for (size_t i = 0; i < LANES / 4; i++)
		_mm512_mask_storeu_epi64(keys[4 * i], halves >> 8 * i, rows->of_four[i]);
}

/* The lanes whose first byte is in that range. */
ALWAYS_INLINE __mmask16 start_within(__mmask16 lanes, __m512i column, uint8_t least, uint8_t most)
{
	return _mm512_mask_cmple_epu32_mask(
		lanes, _mm512_sub_epi32(_mm512_and_si512(column, each(0xff)), each(least)),
		each(most - least));
}

/* The number in network order that starts at that byte of each lane. */
ALWAYS_INLINE __m512i number_at(__m512i column, unsigned byte)
{
	return pick_bytes(column, 0x80800000 | byte << 8 | (byte + 1));
}

ALWAYS_INLINE __mmask16 screen_macs(__mmask16 lanes, uint8_t *const *frames,
				    const struct mac_addr *mac)
{
	__m512i expected =
		_mm512_set1_epi64(load32(mac->bytes) | (int64_t)load16(mac->bytes + 4) << 32);
	__mmask8 equal[2];

#pragma GCC unroll 2
	for (size_t half = 0; half < 2; half++)
		equal[half] = _mm512_testn_epi64_mask(
			_mm512_xor_si512(_mm512_i64gather_epi64(
						 _mm512_loadu_si512(frames + 8 * half), NULL, 1),
					 expected),
			_mm512_set1_epi64((1LL << 48) - 1));
	return lanes & _mm512_kunpackb(equal[1], equal[0]);
}

/* These two return the lanes that pass, and write those packets' keys. The second cuts padding off.
 */
ALWAYS_INLINE __mmask16 screen_ip6(__mmask16 lanes, uint8_t *const *frames, const uint32_t *lens,
				   uint8_t (*keys)[16])
{
	struct rows head = rows_at(frames, ETHER_SIZE), destinations = rows_at(frames, IP6_AT(dst));
	__m512i len_and_hops = column_of(&head, 1);

	lanes = start_within(lanes, column_of(&head, 0), 0x60, 0x6f);
	lanes = _mm512_mask_cmpge_epu32_mask(lanes, len_and_hops, each(2 << 24));
	lanes = _mm512_mask_cmpeq_epi32_mask(
		lanes, _mm512_loadu_si512(lens),
		_mm512_add_epi32(number_at(len_and_hops, 0), each(ETHER_SIZE + IP6_SIZE)));
	lanes = start_within(lanes, column_of(&head, 2), 1, LAST_PLAIN_IP6);
	lanes = start_within(lanes, column_of(&destinations, 0), 1, LAST_PLAIN_IP6);
	store_keys(keys, lanes, &destinations);
	return lanes;
}

ALWAYS_INLINE __m512i halves_added(__m512i column)
{
	return _mm512_add_epi32(_mm512_and_si512(column, each(0xffff)),
				_mm512_srli_epi32(column, 16));
}

ALWAYS_INLINE __mmask16 are_plain_ip4(__mmask16 lanes, __m512i addresses)
{
	__m512i firsts = _mm512_and_si512(addresses, each(0xff));

	lanes = start_within(lanes, addresses, 1, LAST_PLAIN_IP4);
	lanes = _mm512_mask_cmpneq_epi32_mask(lanes, firsts, each(LOOPBACK_IP4));
	return _mm512_mask_cmpneq_epi32_mask(lanes, firsts, each(LINK_LOCAL_IP4));
}

ALWAYS_INLINE __mmask16 screen_ip4(__mmask16 lanes, uint8_t *const *frames, uint32_t *lens,
				   uint8_t (*keys)[16])
{
	struct rows head = rows_at(frames, ETHER_SIZE), destinations = rows_at(frames, IP4_AT(dst));
	const __m512i words[] = {column_of(&head, 0), column_of(&head, 1), column_of(&head, 2),
				 column_of(&head, 3), column_of(&destinations, 0)};
	__m512i len = _mm512_loadu_si512(lens),
		own_len = _mm512_add_epi32(number_at(words[0], 2), each(ETHER_SIZE)),
		sum = _mm512_setzero_si512();

#pragma GCC unroll 5
	for (size_t i = 0; i < G_N_ELEMENTS(words); i++)
		sum = _mm512_add_epi32(sum, halves_added(words[i]));
	lanes = start_within(lanes, words[0], 0x45, 0x45);
	lanes = _mm512_mask_test_epi32_mask(lanes, words[2], each(0xfe)); /* a TTL of 2 or more */
	lanes = are_plain_ip4(are_plain_ip4(lanes, words[3]), words[4]);
	lanes = _mm512_mask_cmple_epu32_mask(lanes, own_len, len);
	lanes = _mm512_mask_cmpge_epu32_mask(lanes, own_len, each(ETHER_SIZE + SHORTEST_IP4));
	lanes = _mm512_mask_cmpeq_epi32_mask(lanes, halves_added(sum), each(0xffff));
	_mm512_storeu_si512(lens, _mm512_mask_mov_epi32(len, lanes, own_len));
	store_keys(keys, lanes, &destinations);
	return lanes;
}

#define FIELD_BYTES(field) (0x0100 + 0x0101 * offsetof(struct rte_mbuf, field))

/* Reads sixteen mbufs, and their frames' types. Returns those that are chained or short of
 * headroom. */
ALWAYS_INLINE __mmask16 screen_mbufs(struct rte_mbuf *const *mbufs, uint8_t **frames,
				     uint32_t *lens, uint32_t *types)
{
	const __m512i fields = _mm512_broadcast_i32x4(
		_mm_setr_epi16(0x0100, 0x0302, 0x0504, 0x0706, FIELD_BYTES(data_off),
			       FIELD_BYTES(nb_segs), FIELD_BYTES(data_len), 0));
	struct rows rows;

#pragma GCC unroll 4
	for (size_t i = 0; i < LANES; i += 4) {
		__m512i four = _mm512_permutexvar_epi8(fields, _mm512_load_si512(mbufs[i]));

#pragma GCC unroll 3
		for (size_t k = 1; k < 4; k++)
			four = _mm512_mask_permutexvar_epi8(four, 0xffffULL << 16 * k, fields,
							    _mm512_load_si512(mbufs[i + k]));
		/* The buffer's address becomes the frame's. */
		rows.of_four[i / 4] = _mm512_add_epi64(
			four, _mm512_maskz_mov_epi16(0x01010101, _mm512_bsrli_epi128(four, 8)));
	}
#pragma GCC unroll 2
	for (size_t half = 0; half < 2; half++) {
		__m512i starts = _mm512_permutex2var_epi64(
			rows.of_four[2 * half], _mm512_setr_epi64(0, 2, 4, 6, 8, 10, 12, 14),
			rows.of_four[2 * half + 1]);

		_mm512_storeu_si512(frames + 8 * half, starts);
		_mm256_storeu_si256(
			(void *)(types + 8 * half),
			_mm256_srli_epi32(
				_mm512_i64gather_epi32(starts, (const void *)(ETHER_SIZE - 4), 1),
				16));
	}
	_mm512_storeu_si512(lens, _mm512_and_si512(column_of(&rows, 3), each(0xffff)));

	__m512i shapes = column_of(&rows, 2);

	return _mm512_cmpgt_epu32_mask(
		_mm512_sub_epi32(shapes, each(1 << 16 | RTE_PKTMBUF_HEADROOM)),
		each(0xffff - RTE_PKTMBUF_HEADROOM));
}
