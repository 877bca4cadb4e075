/* Walks the extension headers of an IPv6 packet (RFC 8200 4), without acting on them. */
#pragma once

#include "headers.h"

/* A position among the extension headers. Offsets are from the start of the IPv6 header. */
struct chain {
	uint8_t next_header;
	unsigned at;      /* where the header of the type `next_header` starts */
	unsigned link_at; /* where the Next Header field with that type is */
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

/* Where an SRH is inserted: after any Hop-by-Hop Options, which must stay first (RFC 8200 4.1). */
ALWAYS_INLINE struct chain chain_for_insertion(const uint8_t *ip)
{
	struct chain chain = chain_start((const struct ip6_header *)ip);

	if (chain.next_header == IPPROTO_HOPOPTS)
		chain_advance(&chain, ip);
	return chain;
}

/* Moves to the next routing header of any type. Returns false if the packet has no whole one. */
bool chain_find_routing(const uint8_t *ip, unsigned len, struct chain *chain);
/*
 * Moves to the upper-layer header. Returns false for a later fragment, or if the chain is cut
 * short.
 */
bool chain_skip_all(const uint8_t *ip, unsigned len, struct chain *chain);
