/* The operations of vector_portable.h, for x86-64 with AVX2. */
#pragma once

#include <immintrin.h>

#include "csid/bits.h"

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

ALWAYS_INLINE vec vec_differences(uint8_t (*keys)[16], unsigned count)
{
	__m256i first = _mm256_broadcastsi128_si256(vec_load(keys[0]));
	__m256i all =
		_mm256_broadcastsi128_si256(vec_xor(vec_load(keys[count - 1]), vec_load(keys[0])));

#pragma GCC unroll 4
	for (size_t pair = 0; pair < count / 2; pair++)
		all = _mm256_or_si256(
			all,
			_mm256_xor_si256(_mm256_loadu_si256((const void *)keys[2 * pair]), first));
	return _mm_or_si128(_mm256_castsi256_si128(all), _mm256_extracti128_si256(all, 1));
}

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
