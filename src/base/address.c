#include "address.h"

#include <arpa/inet.h>

struct ip_prefix ip_network(const struct ip_addr *addr, unsigned len)
{
	struct ip_prefix prefix = {.addr.family = addr->family, .len = len};

	bits_store(prefix.addr.bytes, bits_load(addr->bytes) & bits_prefix(len));
	return prefix;
}

struct ip_prefix ip_host(const struct ip_addr *addr)
{
	return (struct ip_prefix){*addr, ip_bits(addr->family)};
}

struct ip_prefix ip_sid_prefix(const struct csid_sid *sid)
{
	struct ip_addr addr = ip_from(IP6, &sid->addr);

	return ip_network(&addr, csid_prefix_len(sid));
}

bool ip_covers(const struct ip_prefix *prefix, const struct ip_addr *addr)
{
	return prefix->addr.family == addr->family &&
	       bits_shared(bits_load(prefix->addr.bytes), bits_load(addr->bytes)) >= prefix->len;
}

uint32_t hash_bytes(const void *bytes, size_t size)
{
	uint32_t hash = 2166136261U; /* FNV-1a */

	for (const uint8_t *at = bytes; size--; at++)
		hash = (hash ^ *at) * 16777619U;
	return hash;
}

bool ip_parse(const char *text, struct ip_addr *addr)
{
	*addr = (struct ip_addr){.family = strchr(text, ':') ? IP6 : IP4};
	return inet_pton(addr->family == IP6 ? AF_INET6 : AF_INET, text, addr->bytes) == 1;
}

bool ip_parse_prefix(const char *text, struct ip_prefix *prefix)
{
	char address[INET6_ADDRSTRLEN];
	size_t length = strcspn(text, "/");

	if (length >= sizeof(address))
		return false;
	memcpy(address, text, length);
	address[length] = '\0';
	if (!ip_parse(address, &prefix->addr))
		return false;

	uint64_t len = ip_bits(prefix->addr.family);

	if (text[length] &&
	    (!number_parse(text + length + 1, &len) || len > ip_bits(prefix->addr.family)))
		return false;
	prefix->len = len;
	return true;
}

/* A MAC may be six groups of one or two digits, three of four, two of six, or one of twelve. */
bool mac_parse(const char *text, struct mac_addr *mac)
{
	size_t groups = 1;
	uint64_t value = 0;

	for (const char *at = text; *at; at++)
		groups += strchr(":-.", *at) != NULL;
	if (groups != 1 && groups != 2 && groups != 3 && groups != 6)
		return false;
	for (size_t i = 0, width = 12 / groups; i < groups; i++) {
		size_t digits = strspn(text, "0123456789abcdefABCDEF");

		if ((digits != width && !(width == 2 && digits == 1)) ||
		    !strchr(":-.", text[digits]))
			return false;
		value = value << 4 * width | g_ascii_strtoull(text, NULL, 16);
		text += digits + 1;
	}
	for (int i = 5; i >= 0; i--, value >>= 8)
		mac->bytes[i] = value;
	return true;
}

bool number_parse(const char *text, uint64_t *number)
{
	bool hex = text[0] == '0' && (text[1] == 'x' || text[1] == 'X');
	int base = hex ? 16 : 10;

	text += hex ? 2 : 0;
	*number = 0;
	for (const char *at = text; *at; at++) {
		int digit = g_ascii_xdigit_value(*at);

		if (digit < 0 || digit >= base || __builtin_mul_overflow(*number, base, number) ||
		    __builtin_add_overflow(*number, digit, number))
			return false;
	}
	return *text != '\0';
}

struct addr_text ip_text(const struct ip_addr *addr)
{
	struct addr_text out;

	inet_ntop(addr->family == IP6 ? AF_INET6 : AF_INET, addr->bytes, out.text,
		  sizeof(out.text));
	/* inet_ntop() prints some packed containers like ::1.2.3.4, but they are not IPv4. */
	if (addr->family == IP6 && strchr(out.text, '.')) {
		char *tail = strrchr(out.text, ':') + 1;

		snprintf(tail, sizeof(out.text) - (tail - out.text), "%x:%x",
			 addr->bytes[12] << 8 | addr->bytes[13],
			 addr->bytes[14] << 8 | addr->bytes[15]);
	}
	return out;
}

struct addr_text ip6_text(const void *bytes)
{
	struct ip_addr addr = ip_from(IP6, bytes);

	return ip_text(&addr);
}

struct addr_text ip_prefix_text(const struct ip_prefix *prefix)
{
	struct addr_text out = ip_text(&prefix->addr);
	size_t length = strlen(out.text);

	snprintf(out.text + length, sizeof(out.text) - length, "/%u", prefix->len);
	return out;
}

struct addr_text mac_text(const struct mac_addr *mac)
{
	const uint8_t *b = mac->bytes;
	struct addr_text out;

	snprintf(out.text, sizeof(out.text), "%02x:%02x:%02x:%02x:%02x:%02x", b[0], b[1], b[2],
		 b[3], b[4], b[5]);
	return out;
}
