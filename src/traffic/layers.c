#include "layers.h"

#include "datapath/common/headers.h"

const struct layer_info layers[PAYLOAD + 1] = {[ETHERNET] = {"Ethernet", ETHER_SIZE},
					       [VLAN] = {"VLAN", VLAN_TAG_SIZE},
					       [MPLS] = {"MPLS", 4},
					       [IPV6] = {"IPv6", IP6_SIZE},
					       [IPV4] = {"IPv4", IP4_SIZE},
					       [SRH] = {"SRH", 8},
					       [OPTIONS] = {"options", 8},
					       [ICMP] = {"ICMP", 8},
					       [UDP] = {"UDP", UDP_SIZE},
					       [PAYLOAD] = {"payload", 0}};

static enum layer by_protocol(uint8_t protocol)
{
	static const enum layer known[256] = {
		[IPPROTO_HOPOPTS] = OPTIONS, [IPPROTO_DSTOPTS] = OPTIONS, [IPPROTO_ROUTING] = SRH,
		[IPPROTO_IPV6] = IPV6,       [IPPROTO_IPIP] = IPV4,       [IPPROTO_ICMP] = ICMP,
		[IPPROTO_ICMPV6] = ICMP,     [IPPROTO_UDP] = UDP};

	return known[protocol] != ETHERNET || protocol == PROTOCOL_ETHERNET ? known[protocol]
									    : PAYLOAD;
}

static enum layer by_ether_type(const uint8_t *type)
{
	switch (be16toh(load16(type))) {
	case ETHER_VLAN:
		return VLAN;
	case ETHER_MPLS:
		return MPLS;
	case ETHER_IP6:
		return IPV6;
	case ETHER_IP4:
		return IPV4;
	default:
		return PAYLOAD;
	}
}

enum layer layer_after(enum layer layer, const uint8_t *header, unsigned *size)
{
	*size = layers[layer].least_size;
	switch (layer) {
	case ETHERNET:
	case VLAN:
		return by_ether_type(header + *size - 2);
	case MPLS:
		return header[2] & 1 ? IPV6 : MPLS;
	case IPV6:
		return by_protocol(((const struct ip6_header *)header)->next_header);
	case IPV4:
		*size = MAX(*size, ip4_header_size((const struct ip4_header *)header));
		return by_protocol(((const struct ip4_header *)header)->protocol);
	case SRH:
	case OPTIONS:
		*size = extension_size(header);
		return by_protocol(header[0]);
	default:
		return PAYLOAD;
	}
}
