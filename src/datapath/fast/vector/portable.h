/*
 * The vector operations of the fast path in plain C. x86.h and neon.h have the same ones, and the
 * contracts here hold for those too.
 */
#pragma once

#include "datapath/fast/packet_mask.h"
#include "fib/lpm.h"

#define VECTOR_BYTES 16

typedef struct {
	uint64_t half[2];
} vec;

ALWAYS_INLINE vec vec_load(const void *from)
{
	vec value;

	memcpy(&value, from, sizeof(value));
	return value;
}

ALWAYS_INLINE void vec_store(void *to, vec value)
{
	memcpy(to, &value, sizeof(value));
}

/* A vector with the four bytes of `value` as they lie in memory, and then zeros. */
ALWAYS_INLINE vec vec_from32(uint32_t value)
{
	return (vec){{value, 0}};
}

ALWAYS_INLINE vec vec_xor(vec a, vec b)
{
	return (vec){{a.half[0] ^ b.half[0], a.half[1] ^ b.half[1]}};
}

ALWAYS_INLINE vec vec_and(vec a, vec b)
{
	return (vec){{a.half[0] & b.half[0], a.half[1] & b.half[1]}};
}

/* Whether a bit of `mask` is set in `value`. */
ALWAYS_INLINE bool vec_any(vec value, vec mask)
{
	return (value.half[0] & mask.half[0]) | (value.half[1] & mask.half[1]);
}

/* Byte N becomes byte order[N] of `value`, or 0 where the top bit of order[N] is set. */
ALWAYS_INLINE vec vec_shuffle(vec value, vec order)
{
	uint8_t from[16], index[16], to[16];

	vec_store(from, value);
	vec_store(index, order);
	for (unsigned i = 0; i < sizeof(to); i++)
		to[i] = index[i] & 0x80 ? 0 : from[index[i] & 0xf];
	return vec_load(to);
}

/* The bits in which the key of any of `packets` differs from that of the first. */
ALWAYS_INLINE vec vec_differences(uint8_t (*keys)[16], packet_mask packets)
{
	vec first = vec_load(keys[mask_first(packets)]), all = {{0, 0}};

	FOR_EACH_PACKET(i, packets) {
		vec these = vec_xor(vec_load(keys[i]), first);

		all.half[0] |= these.half[0];
		all.half[1] |= these.half[1];
	}
	return all;
}

/*
 * The packets whose element of `values` equals `value`. Such arrays have DATAPATH_BURST elements.
 */
ALWAYS_INLINE packet_mask mask_equal(const uint32_t *values, uint32_t value)
{
	packet_mask found = 0;

	for (size_t i = 0; i < DATAPATH_BURST; i++)
		found |= (packet_mask)(values[i] == value) << i;
	return found;
}

/* The packets whose element of `values` has any of `bits` set. */
ALWAYS_INLINE packet_mask mask_having(const uint32_t *values, uint32_t bits)
{
	packet_mask found = 0;

	for (size_t i = 0; i < DATAPATH_BURST; i++)
		found |= (packet_mask)((values[i] & bits) != 0) << i;
	return found;
}

/* The first 32 bytes of a frame. */
typedef struct {
	uint8_t bytes[32];
} wide;

ALWAYS_INLINE wide wide_load(const void *from)
{
	wide value;

	memcpy(&value, from, sizeof(value));
	return value;
}

/* Whether any byte is below its `least`, or more than `span` above it. */
ALWAYS_INLINE bool wide_outside(wide value, wide least, wide span)
{
	uint8_t outside = 0;

	for (unsigned i = 0; i < sizeof(value); i++)
		outside |= (uint8_t)(value.bytes[i] - least.bytes[i]) > span.bytes[i];
	return outside;
}

/* Whether a byte that is marked in `where` equals that of `one` or of `other`. */
ALWAYS_INLINE bool wide_has(wide value, wide where, wide one, wide other)
{
	uint8_t found = 0;

	for (unsigned i = 0; i < sizeof(value); i++)
		found |= value.bytes[i] == one.bytes[i] || value.bytes[i] == other.bytes[i]
				 ? where.bytes[i]
				 : 0;
	return found;
}

ALWAYS_INLINE unsigned leaf_lane(const struct lpm_leaf *leaf, uint32_t key)
{
	return lpm_leaf_lane(leaf, key);
}
