/* The checks of fast/validate.h for sixteen frames at once, with AVX-512. */
#pragma once

#include "columns.h"
#include "datapath/fast/validate.h"

ALWAYS_INLINE void store_keys(uint8_t (*keys)[16], __mmask16 lanes, const struct rows *rows)
{
	uint32_t halves = _pdep_u32(lanes, 0x55555555) * 3;

#pragma GCC unroll 4
	for (size_t i = 0; i < LANES / 4; i++)
		_mm512_mask_storeu_epi64(keys[4 * i], halves >> 8 * i, rows->of_four[i]);
}

ALWAYS_INLINE __mmask16 validate16_macs(__mmask16 lanes, uint8_t *const *frames,
					const struct mac_addr *mac)
{
	struct rows head = rows_at(frames, 0);

	lanes = _mm512_mask_cmpeq_epi32_mask(lanes, column_of(&head, 0), each(load32(mac->bytes)));
	return _mm512_mask_cmpeq_epi32_mask(lanes,
					    _mm512_and_si512(column_of(&head, 1), each(UINT16_MAX)),
					    each(load16(mac->bytes + 4)));
}

/* Returns the lanes whose IPv6 header is ordinary, and writes their keys. */
ALWAYS_INLINE __mmask16 validate16_ip6(__mmask16 lanes, uint8_t *const *frames,
				       const uint32_t *lens, uint8_t (*keys)[16])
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

/*
 * Returns the lanes whose IPv4 header is ordinary, writes their keys, and cuts any padding off
 * their lengths.
 */
ALWAYS_INLINE __mmask16 validate16_ip4(__mmask16 lanes, uint8_t *const *frames, uint32_t *lens,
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
