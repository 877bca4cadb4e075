/* Addresses as 128-bit numbers. Bit 0 is the most significant, as in the RFCs. */
#pragma once

#include <endian.h>
#include <stdint.h>
#include <string.h>

#define ALWAYS_INLINE static inline __attribute__((always_inline))
#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)

__extension__ typedef unsigned __int128 u128;

ALWAYS_INLINE u128 bits_load(const void *from)
{
	uint64_t half[2];

	memcpy(half, from, sizeof(half));
	return (u128)be64toh(half[0]) << 64 | be64toh(half[1]);
}

ALWAYS_INLINE void bits_store(void *to, u128 value)
{
	uint64_t high = htobe64((uint64_t)(value >> 64)), low = htobe64((uint64_t)value);

	memcpy(to, &high, 8);
	memcpy((uint8_t *)to + 8, &low, 8);
}

/* Shifts that, unlike C's, accept a count of 128 or more. */
ALWAYS_INLINE u128 bits_left(u128 value, unsigned count)
{
	return count < 128 ? value << count : 0;
}

ALWAYS_INLINE u128 bits_right(u128 value, unsigned count)
{
	return count < 128 ? value >> count : 0;
}

/* The first `length` bits set. */
ALWAYS_INLINE u128 bits_prefix(unsigned length)
{
	return ~bits_right(~(u128)0, length);
}

ALWAYS_INLINE u128 bits_range(unsigned start, unsigned length)
{
	return bits_right(bits_prefix(length), start);
}

ALWAYS_INLINE u128 bits_get(u128 value, unsigned start, unsigned length)
{
	return bits_right(bits_left(value, start), 128 - length);
}

ALWAYS_INLINE u128 bits_put(u128 value, unsigned start, unsigned length, u128 field)
{
	return (value & ~bits_range(start, length)) |
	       bits_right(bits_left(field, 128 - length), start);
}

/* How many leading bits two values share. */
ALWAYS_INLINE unsigned bits_shared(u128 a, u128 b)
{
	uint64_t high = (uint64_t)((a ^ b) >> 64), low = (uint64_t)(a ^ b);

	if (high)
		return __builtin_clzll(high);
	return low ? 64 + __builtin_clzll(low) : 128;
}
