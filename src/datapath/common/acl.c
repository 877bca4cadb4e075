#include "acl.h"

#define REMEMBERED_SECONDS 2

struct fragment_place {
	uint32_t id;
	unsigned offset;
	bool is_fragment;
};

static struct transport transport_at(uint8_t protocol, const uint8_t *ip, unsigned len, unsigned at)
{
	bool shows_ports = has_ports(protocol) && at + 4 <= len;

	return (struct transport){shows_ports ? load32(ip + at) : 0, protocol, shows_ports};
}

static struct transport search_ip4(const uint8_t *ip, unsigned len, struct fragment_place *place)
{
	const struct ip4_header *header = (const void *)ip;
	unsigned field = be16toh(header->fragment);

	*place = (struct fragment_place){(uint32_t)header->protocol << 16 | header->id,
					 field & IP4_OFFSET_MASK,
					 field & (IP4_MORE_FRAGMENTS | IP4_OFFSET_MASK)};
	return transport_at(header->protocol, ip, len,
			    place->offset ? len : ip4_header_size(header));
}

static bool is_extension(uint8_t kind)
{
	return chain_is_options_or_routing(kind) || kind == IPPROTO_FRAGMENT || kind == IPPROTO_AH;
}

/* Walks the extension headers. A first fragment must have them all (RFC 7112 5). */
static struct transport search_ip6(const uint8_t *ip, unsigned len, struct fragment_place *place)
{
	for (struct chain chain = chain_start((const void *)ip);;) {
		const struct fragment_header *fragment = (const void *)(ip + chain.at);
		uint8_t kind = chain.next_header;

		if (!is_extension(kind))
			return transport_at(kind, ip, len, chain.at);
		if (chain.at + 8 > len || (kind == IPPROTO_FRAGMENT && place->is_fragment))
			return (struct transport){.is_hidden = true};
		chain.next_header = ip[chain.at];
		if (kind != IPPROTO_FRAGMENT) {
			chain.at += kind == IPPROTO_AH ? (ip[chain.at + 1] + 2U) * 4
						       : extension_size(ip + chain.at);
			if (chain.at > len)
				return (struct transport){.is_hidden = true};
			continue;
		}
		*place = (struct fragment_place){fragment->id,
						 be16toh(fragment->offset) & IP6_OFFSET_MASK, true};
		if (place->offset)
			return (struct transport){.protocol = chain.next_header,
						  .is_hidden = is_extension(chain.next_header)};
		chain.at += FRAGMENT_SIZE;
	}
}

static uint64_t datagram_of(const struct datapath *dp, const struct fib_interface *port,
			    enum ip_family family, const uint8_t *ip, uint32_t id)
{
	const uint8_t *addresses = ip + (family == IP4 ? offsetof(struct ip4_header, src)
						       : offsetof(struct ip6_header, src));
	uint64_t hash =
		flow_mix(dp->fragment_secret, (uint64_t)id << 32 | port->device << 16 | port->vlan);

	for (unsigned at = 0; at < 2 * ip_bits(family) / 8; at += sizeof(uint64_t))
		hash = flow_mix(hash, load64(addresses + at) ^ dp->fragment_secret);
	return hash | 1ULL << 63;
}

/*
 * A later fragment has no ports, so it gets those of its first fragment, if that was seen
 * (RFC 1858).
 */
struct transport acl_search_transport(struct datapath *dp, const struct fib_interface *port,
				      enum ip_family family, const uint8_t *ip, unsigned len)
{
	struct fragment_place place = {0};
	struct transport found = (family == IP4 ? search_ip4 : search_ip6)(ip, len, &place);

	if (!place.is_fragment || (found.is_hidden && !place.offset))
		return found;

	uint64_t datagram = datagram_of(dp, port, family, ip, place.id);
	struct first_fragment *first = &dp->first_fragments[datagram % FIRST_FRAGMENTS];
	uint16_t second = dp->now / NS_PER_SECOND;

	if (!place.offset)
		*first = (struct first_fragment){datagram, found.ports, second, found.protocol,
						 found.has_ports};
	else if (first->datagram == datagram &&
		 (uint16_t)(second - first->second) <= REMEMBERED_SECONDS)
		return (struct transport){first->ports, first->protocol, first->has_ports};
	return found;
}

void acl_set_dscp(enum ip_family family, uint8_t *ip, unsigned dscp)
{
	struct ip4_header *ip4 = (void *)ip;

	if (family == IP6)
		ip6_set_dscp((struct ip6_header *)ip, dscp);
	else
		ip4_set_tos(ip4, dscp << 2 | (ip4->tos & ECN_MASK));
}
