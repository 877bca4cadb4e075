/* Walking the extension headers of an IPv6 packet, whoever it is for. */
#pragma once

#include "headers.h"

/* The extension headers of an IPv6 packet, as far as they have been read. */
struct chain {
	uint8_t next_header;
	unsigned at;      /* of that header */
	unsigned link_at; /* of the field that names it */
};

ALWAYS_INLINE struct chain chain_start(const struct ip6_header *ip)
{
	return (struct chain){ip->next_header, IP6_SIZE, offsetof(struct ip6_header, next_header)};
}

ALWAYS_INLINE void chain_advance(struct chain *chain, const uint8_t *ip)
{
	*chain = (struct chain){ip[chain->at], chain->at + extension_size(ip + chain->at),
				chain->at};
}

ALWAYS_INLINE bool chain_fits(const uint8_t *ip, unsigned len, unsigned at)
{
	return at + 8 <= len && at + extension_size(ip + at) <= len;
}

ALWAYS_INLINE bool chain_is_options_or_routing(uint8_t next_header)
{
	return next_header == IPPROTO_HOPOPTS || next_header == IPPROTO_DSTOPTS ||
	       next_header == IPPROTO_ROUTING;
}

/* RFC 8200 4.1: Hop-by-Hop Options stay first. */
ALWAYS_INLINE struct chain chain_for_insertion(const uint8_t *ip)
{
	struct chain chain = chain_start((const struct ip6_header *)ip);

	if (chain.next_header == IPPROTO_HOPOPTS)
		chain_advance(&chain, ip);
	return chain;
}

/* Moves to the next routing header, of whatever type. False if there is none that is whole. */
bool chain_find_routing(const uint8_t *ip, unsigned len, struct chain *chain);
/* Moves to the upper layer; false if that cannot be seen. */
bool chain_skip_all(const uint8_t *ip, unsigned len, struct chain *chain);
