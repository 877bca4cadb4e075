/* The operations of portable.h, for arm64. */
#pragma once

#include <arm_neon.h>

#include "datapath/fast/packet_mask.h"
#include "fib/lpm.h"

#define VECTOR_BYTES 16

typedef uint8x16_t vec;

ALWAYS_INLINE vec vec_load(const void *from)
{
	return vld1q_u8(from);
}

ALWAYS_INLINE void vec_store(void *to, vec value)
{
	vst1q_u8(to, value);
}

ALWAYS_INLINE vec vec_from32(uint32_t value)
{
	return vreinterpretq_u8_u32(vsetq_lane_u32(value, vdupq_n_u32(0), 0));
}

ALWAYS_INLINE vec vec_xor(vec a, vec b)
{
	return veorq_u8(a, b);
}

ALWAYS_INLINE vec vec_and(vec a, vec b)
{
	return vandq_u8(a, b);
}

ALWAYS_INLINE bool vec_is_set(vec value)
{
	return vgetq_lane_u64(vreinterpretq_u64_u8(vpmaxq_u8(value, value)), 0);
}

ALWAYS_INLINE bool vec_any(vec value, vec mask)
{
	return vec_is_set(vandq_u8(value, mask));
}

ALWAYS_INLINE vec vec_shuffle(vec value, vec order)
{
	return vqtbl1q_u8(value, order);
}

ALWAYS_INLINE vec vec_differences(uint8_t (*keys)[16], packet_mask packets)
{
	vec first = vec_load(keys[mask_first(packets)]), all = vdupq_n_u8(0);

	FOR_EACH_PACKET(i, packets)
		all = vorrq_u8(all, veorq_u8(vec_load(keys[i]), first));
	return all;
}

ALWAYS_INLINE uint16x8_t eight_equal(const uint32_t *values, uint32x4_t bits, uint32x4_t value)
{
	return vuzp1q_u16(
		vreinterpretq_u16_u32(vceqq_u32(vandq_u32(vld1q_u32(values), bits), value)),
		vreinterpretq_u16_u32(vceqq_u32(vandq_u32(vld1q_u32(values + 4), bits), value)));
}

/*
 * NEON has no instruction that makes a bit mask. So each result byte keeps only the bit for its
 * position, and pairwise additions collect those bits.
 */
ALWAYS_INLINE packet_mask mask_equal_in(const uint32_t *values, uint32_t bits, uint32_t value)
{
	vec places = vreinterpretq_u8_u64(vdupq_n_u64(0x8040201008040201)), quarters[4];
	uint32x4_t mask = vdupq_n_u32(bits), wanted = vdupq_n_u32(value);

	for (size_t i = 0; i < 4; i++, values += 16)
		quarters[i] = vandq_u8(
			vuzp1q_u8(vreinterpretq_u8_u16(eight_equal(values, mask, wanted)),
				  vreinterpretq_u8_u16(eight_equal(values + 8, mask, wanted))),
			places);

	vec sums =
		vpaddq_u8(vpaddq_u8(quarters[0], quarters[1]), vpaddq_u8(quarters[2], quarters[3]));

	return vgetq_lane_u64(vreinterpretq_u64_u8(vpaddq_u8(sums, sums)), 0);
}

ALWAYS_INLINE packet_mask mask_equal(const uint32_t *values, uint32_t value)
{
	return mask_equal_in(values, UINT32_MAX, value);
}

ALWAYS_INLINE packet_mask mask_having(const uint32_t *values, uint32_t bits)
{
	return ~mask_equal_in(values, bits, 0);
}

typedef uint8x16x2_t wide;

ALWAYS_INLINE wide wide_load(const void *from)
{
	return (wide){{vec_load(from), vec_load((const uint8_t *)from + 16)}};
}

ALWAYS_INLINE bool wide_outside(wide value, wide least, wide span)
{
	return vec_is_set(vorrq_u8(vcgtq_u8(vsubq_u8(value.val[0], least.val[0]), span.val[0]),
				   vcgtq_u8(vsubq_u8(value.val[1], least.val[1]), span.val[1])));
}

ALWAYS_INLINE bool wide_has(wide value, wide where, wide one, wide other)
{
	vec found = vdupq_n_u8(0);

	for (size_t i = 0; i < 2; i++)
		found = vorrq_u8(found, vandq_u8(vorrq_u8(vceqq_u8(value.val[i], one.val[i]),
							  vceqq_u8(value.val[i], other.val[i])),
						 where.val[i]));
	return vec_is_set(found);
}

ALWAYS_INLINE uint16x4_t four_match(const uint32_t *prefixes, uint32x4_t key, int16x4_t shifts)
{
	return vmovn_u32(vceqzq_u32(
		vshlq_u32(veorq_u32(vld1q_u32(prefixes), key), vnegq_s32(vmovl_s16(shifts)))));
}

ALWAYS_INLINE unsigned leaf_lane(const struct lpm_leaf *leaf, uint32_t key)
{
	const uint32_t *prefixes = (const uint32_t *)leaf;
	int16x8_t shifts = vreinterpretq_s16_u16(vmovl_u8(vld1_u8(leaf->shifts)));
	uint8x8_t matches = vmovn_u16(
		vcombine_u16(four_match(prefixes, vdupq_n_u32(key), vget_low_s16(shifts)),
			     four_match(prefixes + 4, vdupq_n_u32(key), vget_high_s16(shifts))));

	return __builtin_ctzll(vget_lane_u64(vreinterpret_u64_u8(matches), 0)) / 8;
}
