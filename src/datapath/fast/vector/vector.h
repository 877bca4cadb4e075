/* The vector operations for the CPU that this is compiled for. */
#pragma once

#if defined(__AVX2__) && !defined(FAST_PATH_PORTABLE)
#include "x86.h"
#elif defined(__aarch64__) && !defined(FAST_PATH_PORTABLE)
#include "neon.h"
#else
#include "portable.h"
#endif

#ifndef __AVX512BW__

ALWAYS_INLINE void values_fill(uint32_t *values, packet_mask packets, uint32_t value)
{
	if (packets == UINT64_MAX)
		for (size_t i = 0; i < DATAPATH_BURST; i++)
			values[i] = value;
	else
		FOR_EACH_PACKET(i, packets)
			values[i] = value;
}

ALWAYS_INLINE void move_starts(uint8_t **restrict frames, uint32_t *restrict lens,
			       packet_mask packets, int bytes)
{
	if (packets == UINT64_MAX)
		for (size_t i = 0; i < DATAPATH_BURST; i++) {
			frames[i] += bytes;
			lens[i] -= bytes;
		}
	else
		FOR_EACH_PACKET(i, packets) {
			frames[i] += bytes;
			lens[i] -= bytes;
		}
}

ALWAYS_INLINE uint32_t values_sum(const uint32_t *values, packet_mask packets)
{
	uint32_t sum = 0;

	if (packets == UINT64_MAX)
		for (size_t i = 0; i < DATAPATH_BURST; i++)
			sum += values[i];
	else
		FOR_EACH_PACKET(i, packets)
			sum += values[i];
	return sum;
}

#endif

/*
 * Copies an array with a value for each packet. memcpy() of that size may become a slow string
 * instruction.
 */
ALWAYS_INLINE void values_copy(uint32_t *to, const uint32_t *from)
{
	typedef uint32_t line __attribute__((vector_size(VECTOR_BYTES), may_alias, aligned(4)));

#pragma GCC unroll 16
	for (size_t i = 0; i < DATAPATH_BURST * sizeof(*to) / sizeof(line); i++)
		((line *)to)[i] = ((const line *)from)[i];
}
