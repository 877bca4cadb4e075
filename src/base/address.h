/* IP addresses, prefixes and MACs: their types, their classes, and conversion to and from text. */
#pragma once

#include <csid.h>
#include <inttypes.h>
#include <stdio.h>

#include "basics.h"
#include "csid/bits.h"

enum ip_family {
	IP6,
	IP4,
	IP_FAMILIES
};

/* An IPv4 address takes the first four bytes; the rest are zero. */
struct ip_addr {
	uint8_t bytes[16];
	uint8_t family;
};

struct ip_prefix {
	struct ip_addr addr;
	uint8_t len;
};

struct mac_addr {
	uint8_t bytes[6];
};

/* Returned by value, so that a call can stand in an argument list: ip_text(&addr).text */
struct addr_text {
	char text[56];
};

static inline unsigned ip_bits(enum ip_family family)
{
	return family == IP4 ? 32 : 128;
}

static inline struct ip_addr ip_from(enum ip_family family, const void *bytes)
{
	struct ip_addr addr = {.family = family};

	memcpy(addr.bytes, bytes, family == IP4 ? 4 : 16);
	return addr;
}

static inline bool ip_equal(const struct ip_addr *a, const struct ip_addr *b)
{
	return memcmp(a, b, sizeof(*a)) == 0;
}

static inline bool mac_equal(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct mac_addr)) == 0;
}

/* For qsort() and bsearch(). */
static inline int mac_compare(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct mac_addr));
}

static inline bool mac_is_group(const struct mac_addr *mac)
{
	return mac->bytes[0] & 1;
}

/* The prefix made of the first `len` bits of `addr`. */
struct ip_prefix ip_network(const struct ip_addr *addr, unsigned len);
/* The /32 or /128 of an address. */
struct ip_prefix ip_host(const struct ip_addr *addr);
/* The prefix that matches a SID with any argument. */
struct ip_prefix ip_sid_prefix(const struct csid_sid *sid);
bool ip_covers(const struct ip_prefix *prefix, const struct ip_addr *addr);
/* Hashes an address, or any other key that has no padding. */
uint32_t hash_bytes(const void *bytes, size_t size);

/* Orders prefixes by family, then address, then length. */
static inline int ip_prefix_compare(const struct ip_prefix *a, const struct ip_prefix *b)
{
	u128 left = bits_load(a->addr.bytes), right = bits_load(b->addr.bytes);

	if (a->addr.family != b->addr.family)
		return a->addr.family - b->addr.family;
	if (left != right)
		return left < right ? -1 : 1;
	return a->len - b->len;
}

static inline bool ip_is_link_local(const struct ip_addr *addr)
{
	if (addr->family == IP4)
		return addr->bytes[0] == 169 && addr->bytes[1] == 254;
	return addr->bytes[0] == 0xfe && (addr->bytes[1] & 0xc0) == 0x80;
}

/* False for the unspecified, loopback, multicast and reserved addresses. */
static inline bool ip_is_unicast(const struct ip_addr *addr)
{
	if (addr->family == IP4)
		return addr->bytes[0] != 0 && addr->bytes[0] != 127 && addr->bytes[0] < 224;
	return addr->bytes[0] != 0xff && bits_load(addr->bytes) > 1;
}

static inline bool ip_is_routable(const struct ip_addr *addr)
{
	return ip_is_unicast(addr) && !ip_is_link_local(addr);
}

/* Whether no router forwards this multicast or broadcast (RFC 4291 2.7, RFC 5771 4, RFC 919 7). */
static inline bool ip_is_group_of_link(const struct ip_addr *addr)
{
	uint32_t head = bits_load(addr->bytes) >> 96;

	if (addr->family == IP6)
		return addr->bytes[0] == 0xff && (addr->bytes[1] & 0xf) == 2;
	return head >> 8 == 0xe00000 || head == UINT32_MAX;
}

/* Whether a subnet has a Subnet-Router anycast address (RFC 4291 2.6.1, RFC 6164 6). */
static inline bool ip_has_anycast(const struct ip_prefix *subnet)
{
	return subnet->addr.family == IP6 && subnet->len < 127;
}

/* Whether a subnet has a broadcast address (RFC 919 7). A /31 has none (RFC 3021). */
static inline bool ip_has_broadcast(const struct ip_prefix *subnet)
{
	return subnet->addr.family == IP4 && subnet->len < 31;
}

/* The solicited-node multicast group of an address (RFC 4291 2.7.1). */
static inline struct ip_addr ip_solicited_node(const struct ip_addr *addr)
{
	const uint8_t *b = addr->bytes;

	return (struct ip_addr){{0xff, 0x02, [11] = 1, 0xff, b[13], b[14], b[15]}, IP6};
}

/* The link-local address that follows from a MAC (RFC 2464 5). */
static inline struct ip_addr ip_link_local_of(const struct mac_addr *mac)
{
	const uint8_t *b = mac->bytes;

	return (struct ip_addr){
		{0xfe, 0x80, [8] = b[0] ^ 2, b[1], b[2], 0xff, 0xfe, b[3], b[4], b[5]}, IP6};
}

/* The MAC of an IPv6 multicast group (RFC 2464 7). */
static inline struct mac_addr mac_of_group(const struct ip_addr *group)
{
	const uint8_t *b = group->bytes;

	return (struct mac_addr){{0x33, 0x33, b[12], b[13], b[14], b[15]}};
}

/* Each parser returns false for text that it does not understand. */
bool ip_parse(const char *text, struct ip_addr *addr);
/* Parses a prefix, and keeps any bits after its length. With no length it is a host prefix. */
bool ip_parse_prefix(const char *text, struct ip_prefix *prefix);
bool mac_parse(const char *text, struct mac_addr *mac);
/* Parses a decimal number, or a hexadecimal one after 0x. */
bool number_parse(const char *text, uint64_t *number);

struct addr_text ip_text(const struct ip_addr *addr);
struct addr_text ip6_text(const void *bytes);
struct addr_text ip_prefix_text(const struct ip_prefix *prefix);
struct addr_text mac_text(const struct mac_addr *mac);
