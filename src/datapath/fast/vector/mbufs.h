/* Reads sixteen mbufs at once, with AVX-512. */
#pragma once

#include <rte_mbuf.h>

#include "columns.h"
#include "datapath/common/headers.h"

/* The byte offsets of the 16-bit `part` of an mbuf's field, for a shuffle. */
#define TWO_BYTES(field, part) (0x0100 + 0x0101 * (offsetof(struct rte_mbuf, field) + 2UL * (part)))

enum {
	COLUMN_LAYOUT = 2, /* data_off and nb_segs, after the frame's address */
	COLUMN_LEN,
};

ALWAYS_INLINE __m512i rows_of_four(struct rte_mbuf *const *mbufs)
{
	const __m512i fields = _mm512_broadcast_i32x4(_mm_setr_epi16(
		TWO_BYTES(buf_addr, 0), TWO_BYTES(buf_addr, 1), TWO_BYTES(buf_addr, 2),
		TWO_BYTES(buf_addr, 3), TWO_BYTES(data_off, 0), TWO_BYTES(nb_segs, 0),
		TWO_BYTES(data_len, 0), 0));
	__m512i four = _mm512_permutexvar_epi8(fields, _mm512_load_si512(mbufs[0]));

#pragma GCC unroll 3
	for (size_t i = 1; i < 4; i++)
		four = _mm512_mask_permutexvar_epi8(four, 0xffffULL << 16 * i, fields,
						    _mm512_load_si512(mbufs[i]));
	/* Add data_off to buf_addr, which gives the frame's address. */
	return _mm512_add_epi64(four,
				_mm512_maskz_mov_epi16(0x01010101, _mm512_bsrli_epi128(four, 8)));
}

ALWAYS_INLINE void store_eight_starts(const __m512i rows[2], uint8_t **frames)
{
	_mm512_storeu_si512(
		frames, _mm512_permutex2var_epi64(
				rows[0], _mm512_setr_epi64(0, 2, 4, 6, 8, 10, 12, 14), rows[1]));
}

/*
 * Stores each frame's address, length and EtherType. Returns the mbufs that are chained or short of
 * headroom.
 */
ALWAYS_INLINE __mmask16 read_sixteen_mbufs(struct rte_mbuf *const *mbufs, uint8_t **frames,
					   uint32_t *lens, uint32_t *types)
{
	struct rows rows = {{rows_of_four(mbufs), rows_of_four(mbufs + 4), rows_of_four(mbufs + 8),
			     rows_of_four(mbufs + 12)}};
	__m512i beyond_usual = _mm512_sub_epi32(column_of(&rows, COLUMN_LAYOUT),
						each(1 << 16 | RTE_PKTMBUF_HEADROOM));

	store_eight_starts(rows.of_four, frames);
	store_eight_starts(rows.of_four + 2, frames + 8);

	struct rows heads = rows_at(frames, 0);

	_mm512_storeu_si512(
		types, _mm512_and_si512(column_of(&heads, offsetof(struct ether_hdr, type) / 4),
					each(UINT16_MAX)));
	_mm512_storeu_si512(lens, _mm512_and_si512(column_of(&rows, COLUMN_LEN), each(UINT16_MAX)));
	return _mm512_cmpgt_epu32_mask(beyond_usual, each(UINT16_MAX - RTE_PKTMBUF_HEADROOM));
}
