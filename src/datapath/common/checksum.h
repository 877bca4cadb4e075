/* The Internet checksum (RFC 1071). Results are in the byte order of the data. */
#pragma once

#include "headers.h"

ALWAYS_INLINE uint16_t checksum_fold(uint64_t sum)
{
	uint32_t half = (sum + (sum >> 32 | sum << 32)) >> 32;

	return (half + (half >> 16 | half << 16)) >> 16;
}

/* The checksum of `data`, starting from `sum`. It is 0 if the data includes its right checksum. */
uint16_t checksum_of(const void *data, size_t size, uint64_t sum);

/* The checksum of an upper-layer message with its IPv6 pseudo-header (RFC 8200 8.1). */
uint16_t checksum_upper6(const void *src, const void *dst, uint8_t protocol, const void *data,
			 size_t size);

static inline void ip4_set_checksum(struct ip4_header *ip)
{
	ip->checksum = 0;
	ip->checksum = checksum_of(ip, ip4_header_size(ip), 0);
}

/* Rewrites the DSCP and ECN fields, and updates the checksum incrementally (RFC 1624 3). */
static inline void ip4_set_tos(struct ip4_header *ip, uint8_t tos)
{
	uint32_t sum = (uint16_t)~ip->checksum + (uint16_t)~load16(ip);

	ip->tos = tos;
	ip->checksum = ~checksum_fold(sum + load16(ip));
}

/* Verifies a header that has no options. A ones' complement sum of zero is a multiple of 0xffff. */
ALWAYS_INLINE bool ip4_checksum_is_right(const struct ip4_header *ip)
{
	const uint8_t *b = (const uint8_t *)ip;

	uint64_t first = load64(b), last = load32(b + 16), sum = first + load64(b + 8);

	sum += (sum < first) + last;
	return (sum + (sum < last)) % 0xffff == 0;
}
