/*
 * Picks the IP packets that are ordinary enough for the fast path. It only ever accepts or
 * declines: the slow path's packet_check_ip() decides whether a declined packet is invalid, and
 * names the error.
 */
#pragma once

#include "datapath/common/checksum.h"
#include "vector/vector.h"

#define IP6_AT(field) (ETHER_SIZE + offsetof(struct ip6_header, field))
#define IP4_AT(field) (ETHER_SIZE + offsetof(struct ip4_header, field))
#define SHORTEST_IP4 (IP4_SIZE + 4) /* so that the ports can be read */

/*
 * The fast path judges an address by its first byte. So all of 169/8 takes the slow path with
 * 169.254/16.
 */
#define LAST_PLAIN_IP6 0xfd
#define LAST_PLAIN_IP4 223
#define LOOPBACK_IP4 127
#define LINK_LOCAL_IP4 169

#define ANY_BYTE 0xff
#define ANY_6 ANY_BYTE, ANY_BYTE, ANY_BYTE, ANY_BYTE, ANY_BYTE, ANY_BYTE

/*
 * An allowed range for each of a frame's first 32 bytes, so that one vector comparison makes most
 * checks.
 */
struct byte_ranges {
	wide least;
	wide span;
};

/*
 * The ranges require the IP version, a hop limit of 2 or more, and addresses whose first byte is
 * that of a routable one. They also require the destination `mac`, unless that is NULL.
 */
ALWAYS_INLINE struct byte_ranges byte_ranges_for(enum ip_family family, const struct mac_addr *mac)
{
	static const uint8_t leasts[IP_FAMILIES][32] = {
		[IP6] = {[ETHER_SIZE] = 0x60, [IP6_AT(hop_limit)] = 2, [IP6_AT(src)] = 1},
		[IP4] = {[ETHER_SIZE] = 0x45,
			 [IP4_AT(ttl)] = 2,
			 [IP4_AT(src)] = 1,
			 [IP4_AT(dst)] = 1}};
	/* clang-format off */
	static const uint8_t spans[IP_FAMILIES][32] = {
		[IP6] = {ANY_6, ANY_6, ANY_BYTE, ANY_BYTE, 0x0f, ANY_6, 0xff - 2, LAST_PLAIN_IP6 - 1,
			 ANY_6, ANY_BYTE, ANY_BYTE, ANY_BYTE},
		[IP4] = {ANY_6, ANY_6, ANY_BYTE, ANY_BYTE, 0, ANY_6, ANY_BYTE, 0xff - 2,
			 ANY_BYTE, ANY_BYTE, ANY_BYTE, LAST_PLAIN_IP4 - 1,
			 ANY_BYTE, ANY_BYTE, ANY_BYTE, LAST_PLAIN_IP4 - 1, ANY_BYTE}};
	/* clang-format on */
	uint8_t least[32], span[32];

	memcpy(least, leasts[family], sizeof(least));
	memcpy(span, spans[family], sizeof(span));
	if (mac) {
		memcpy(least, mac, sizeof(*mac));
		memset(span, 0, sizeof(*mac));
	}
	return (struct byte_ranges){wide_load(least), wide_load(span)};
}

ALWAYS_INLINE bool is_within(const struct byte_ranges *ranges, wide head)
{
	return !wide_outside(head, ranges->least, ranges->span);
}

/*
 * Whether an address needs the slow path's checks of its scope. Some such addresses can still be
 * forwarded.
 */
ALWAYS_INLINE bool ip6_is_special(const uint8_t *address)
{
	return (uint8_t)(address[0] - 1) > LAST_PLAIN_IP6 - 1;
}

/*
 * Checks the rest of an IPv6 frame of `len` bytes that is within its byte ranges, and writes its
 * `key`.
 */
ALWAYS_INLINE bool validate_ip6(const uint8_t *frame, uint32_t len, uint8_t *key)
{
	const struct ip6_header *ip = (const void *)(frame + ETHER_SIZE);
	vec destination = vec_load(ip->dst);

	if (UNLIKELY(be16toh(ip->payload_len) + ETHER_SIZE + IP6_SIZE != len ||
		     ip6_is_special(ip->dst)))
		return false;
	vec_store(key, destination);
	return true;
}

/*
 * Checks the rest of an IPv4 frame that is within its byte ranges, writes its `key`, and cuts any
 * padding off `len`.
 */
ALWAYS_INLINE bool validate_ip4(const uint8_t *frame, wide head, uint32_t *len, uint8_t *key)
{
	static const uint8_t first_bytes[32] = {[IP4_AT(src)] = 0xff, [IP4_AT(dst)] = 0xff};
	static const uint8_t loopback[32] = {[IP4_AT(src)] = LOOPBACK_IP4,
					     [IP4_AT(dst)] = LOOPBACK_IP4};
	static const uint8_t link_local[32] = {[IP4_AT(src)] = LINK_LOCAL_IP4,
					       [IP4_AT(dst)] = LINK_LOCAL_IP4};
	const struct ip4_header *ip = (const void *)(frame + ETHER_SIZE);
	uint32_t destination = load32(ip->dst), own_len = be16toh(ip->total_len) + ETHER_SIZE;

	if (UNLIKELY(own_len > *len || own_len < ETHER_SIZE + SHORTEST_IP4 ||
		     wide_has(head, wide_load(first_bytes), wide_load(loopback),
			      wide_load(link_local))))
		return false;
	/*
	 * The NIC's checksum flag cannot be used, since for a tunnel it may be that of the inner
	 * header.
	 */
	if (UNLIKELY(!ip4_checksum_is_right(ip)))
		return false;
	*len = own_len;
	memcpy(key, &destination, sizeof(destination));
	return true;
}
