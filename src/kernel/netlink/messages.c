#include "messages.h"

#include <linux/fib_rules.h>
#include <linux/genetlink.h>
#include <linux/lwtunnel.h>
#include <linux/seg6_genl.h>
#include <linux/seg6_iptunnel.h>
#include <linux/seg6_local.h>
#include <netinet/in.h>

#define ETHER_TYPE_VLAN 0x8100
#define MOST_TYPES 64
#define DEFAULT_BLOCK_LEN 32 /* Linux's, for next-csid */
#define DEFAULT_CSID_LEN 16
#define MS_PER_USER_TICK 10
#define BIT(number) (1ULL << (number))
#define UP_TO(number) (BIT((number) + 1) - 1)

/* These are newer than Debian 12's headers. */
#define IPTUNNEL_SOURCE 2
#define LAST_NEXTHOP_ATTRIBUTE 17 /* NHA_HW_STATS_USED */

/*
 * What the node acts on, or knows to have no effect on forwarded packets. All else is reported, so
 * that nothing which a later kernel adds is passed over.
 */
#define KNOWN_ROUTE_ATTRIBUTES \
	(UP_TO(RTA_MULTIPATH) | BIT(RTA_FLOW) | BIT(RTA_CACHEINFO) | BIT(RTA_TABLE) | \
	 BIT(RTA_VIA) | BIT(RTA_PREF) | BIT(RTA_ENCAP_TYPE) | BIT(RTA_ENCAP) | BIT(RTA_EXPIRES) | \
	 BIT(RTA_PAD) | BIT(RTA_NH_ID))
#define KNOWN_ROUTE_FLAGS \
	(RTNH_F_DEAD | RTNH_F_ONLINK | RTNH_F_OFFLOAD | RTNH_F_LINKDOWN | RTNH_F_TRAP | \
	 RTM_F_NOTIFY | RTM_F_PREFIX | RTM_F_OFFLOAD | RTM_F_TRAP | RTM_F_OFFLOAD_FAILED)

struct attributes {
	const struct nlattr *at[MOST_TYPES];
	uint64_t types;      /* a bit for each of those that is there */
	uint16_t other_type; /* one that is beyond them; or 0 */
};

static void collect(const void *bytes, size_t size, struct attributes *found)
{
	const char *end = (const char *)bytes + size;

	*found = (struct attributes){0};
	for (const struct nlattr *at = bytes; mnl_attr_ok(at, (int)(end - (const char *)at));
	     at = mnl_attr_next(at)) {
		uint16_t type = mnl_attr_get_type(at);

		if (type < MOST_TYPES) {
			found->at[type] = at;
			found->types |= BIT(type);
		} else {
			found->other_type = type;
		}
	}
}

static void note_unused(struct unused_setting *unused, const char *what, uint32_t number)
{
	if (number && !unused->what)
		*unused = (struct unused_setting){what, number};
}

/* `known` has a bit for each type of attribute that needs no report. */
static void note_unknown(struct unused_setting *unused, const char *what,
			 const struct attributes *found, uint64_t known)
{
	uint64_t unknown = found->types & ~known;

	note_unused(unused, what, unknown ? __builtin_ctzll(unknown) : found->other_type);
}

/* Returns the message's own header, or NULL if it has none of that size. */
static const void *open_message(const struct nlmsghdr *message, size_t size,
				struct attributes *found)
{
	const char *header = mnl_nlmsg_get_payload(message);

	if (mnl_nlmsg_get_payload_len(message) < size)
		return NULL;
	collect(header + size, mnl_nlmsg_get_payload_len(message) - size, found);
	return header;
}

static size_t size_of(const struct nlattr *attribute)
{
	return attribute ? mnl_attr_get_payload_len(attribute) : 0;
}

static void open_nest(const struct nlattr *nest, struct attributes *found)
{
	if (nest)
		collect(mnl_attr_get_payload(nest), size_of(nest), found);
	else
		*found = (struct attributes){0};
}

static uint32_t number_of(const struct nlattr *attribute, uint32_t fallback)
{
	switch (size_of(attribute)) {
	case sizeof(uint8_t):
		return mnl_attr_get_u8(attribute);
	case sizeof(uint16_t):
		return mnl_attr_get_u16(attribute);
	case sizeof(uint32_t):
		return mnl_attr_get_u32(attribute);
	default:
		return fallback;
	}
}

static const char *text_of(const struct nlattr *attribute)
{
	return attribute && mnl_attr_validate(attribute, MNL_TYPE_NUL_STRING) == 0
		       ? mnl_attr_get_str(attribute)
		       : "";
}

/* Reads an address, whose size tells its family. */
static bool address_at(const void *bytes, size_t size, struct ip_addr *address)
{
	if (size != sizeof(struct in_addr) && size != sizeof(struct in6_addr))
		return false;
	*address = ip_from(size == sizeof(struct in_addr) ? IP4 : IP6, bytes);
	return true;
}

static bool address_of(const struct nlattr *attribute, struct ip_addr *address)
{
	return attribute &&
	       address_at(mnl_attr_get_payload(attribute), size_of(attribute), address);
}

static bool mac_of(const struct nlattr *attribute, struct mac_addr *mac)
{
	return size_of(attribute) == sizeof(*mac) &&
	       memcpy(mac, mnl_attr_get_payload(attribute), sizeof(*mac));
}

static bool family_of(unsigned number, enum ip_family *family)
{
	*family = number == AF_INET ? IP4 : IP6;
	return number == AF_INET || number == AF_INET6;
}

static void parse_kind(const struct nlattr *nest, struct link_info *link)
{
	struct attributes info, data;

	open_nest(nest, &info);
	open_nest(info.at[IFLA_INFO_DATA], &data);

	const char *kind = text_of(info.at[IFLA_INFO_KIND]);

	if (!strcmp(kind, "vlan") &&
	    number_of(data.at[IFLA_VLAN_PROTOCOL], 0) == htobe16(ETHER_TYPE_VLAN)) {
		link->number = number_of(data.at[IFLA_VLAN_ID], 0);
		link->kind = link->number && link->number < 4095 ? LINK_VLAN : LINK_OTHER;
	} else if (!strcmp(kind, "vrf")) {
		link->number = number_of(data.at[IFLA_VRF_TABLE], 0);
		link->kind = LINK_VRF;
	} else if (!strcmp(kind, "macvlan")) {
		link->kind = LINK_MACVLAN;
	} else if (!strcmp(kind, "dummy") || link->is_loopback) {
		link->kind = LINK_SINK;
	}
}

bool parse_link(const struct nlmsghdr *message, struct link_info *link)
{
	const unsigned lower_up = 1U << 16; /* <net/if.h> lacks IFF_LOWER_UP */
	struct attributes found;
	const struct ifinfomsg *header = open_message(message, sizeof(*header), &found);

	if (!header || header->ifi_family != AF_UNSPEC || header->ifi_index <= 0)
		return false;
	memset(link, 0, sizeof(*link));
	link->index = header->ifi_index;
	link->parent = found.at[IFLA_LINK_NETNSID] ? 0 : number_of(found.at[IFLA_LINK], 0);
	link->master = number_of(found.at[IFLA_MASTER], 0);
	link->mtu = number_of(found.at[IFLA_MTU], 0);
	link->is_up = header->ifi_flags & IFF_UP;
	link->has_carrier = header->ifi_flags & lower_up;
	link->is_running = header->ifi_flags & IFF_RUNNING;
	link->is_loopback = header->ifi_flags & IFF_LOOPBACK;
	link->is_own = !strcmp(text_of(found.at[IFLA_IFALIAS]), OWN_ALIAS);
	mac_of(found.at[IFLA_ADDRESS], &link->mac);
	parse_kind(found.at[IFLA_LINKINFO], link);
	return g_strlcpy(link->name, text_of(found.at[IFLA_IFNAME]), sizeof(link->name));
}

bool parse_address(const struct nlmsghdr *message, struct address_info *address)
{
	struct attributes found;
	const struct ifaddrmsg *header = open_message(message, sizeof(*header), &found);
	struct ip_addr peer;

	if (!header || !address_of(found.at[IFA_ADDRESS], &peer))
		return false;
	*address = (struct address_info){header->ifa_index,
					 {peer, header->ifa_prefixlen},
					 number_of(found.at[IFA_PROTO], 0) == OWN_ADDRESS_PROTOCOL};
	address_of(found.at[IFA_LOCAL], &address->address.addr);
	address->has_peer = !ip_equal(&address->address.addr, &peer);
	/* An optimistic address is in use while it is tentative (RFC 4429 3.1). */
	address->is_tentative =
		header->ifa_flags & IFA_F_DADFAILED ||
		(header->ifa_flags & (IFA_F_TENTATIVE | IFA_F_OPTIMISTIC)) == IFA_F_TENTATIVE;
	return ip_is_unicast(&address->address.addr) &&
	       address->address.len <= ip_bits(address->address.addr.family);
}

bool parse_neighbor(const struct nlmsghdr *message, struct neighbor_info *neighbor)
{
	struct attributes found;
	const struct ndmsg *header = open_message(message, sizeof(*header), &found);

	if (!header || !family_of(header->ndm_family, &(enum ip_family){0}) ||
	    header->ndm_flags & NTF_PROXY)
		return false;
	*neighbor = (struct neighbor_info){header->ndm_ifindex};

	bool has_mac =
		mac_of(found.at[NDA_LLADDR], &neighbor->mac) && !mac_is_group(&neighbor->mac);

	neighbor->is_permanent = has_mac && header->ndm_state & (NUD_PERMANENT | NUD_NOARP);
	neighbor->is_learned =
		has_mac && header->ndm_state & (NUD_REACHABLE | NUD_STALE | NUD_DELAY | NUD_PROBE);
	return address_of(found.at[NDA_DST], &neighbor->address) &&
	       ip_is_unicast(&neighbor->address);
}

/* The node pushes a plain SRH, whose first segment is the active one. */
static void check_srh(const void *bytes, size_t size, struct unused_setting *unused)
{
	const struct ipv6_sr_hdr *srh = bytes;

	if (size < sizeof(*srh) || sr_has_hmac(srh))
		return;
	note_unused(unused, "SRH flags", srh->flags);
	note_unused(unused, "SRH tag", be16toh(srh->tag));
	note_unused(unused, "number of skipped segments", srh->first_segment - srh->segments_left);
	note_unused(unused, "bytes of SRH TLVs", 8 * (srh->hdrlen - 2 * (srh->first_segment + 1)));
}

static void check_encap(const struct hop_info *hop, struct unused_setting *unused)
{
	struct attributes found, flavors;

	if (hop->encap_type != LWTUNNEL_ENCAP_SEG6 && hop->encap_type != LWTUNNEL_ENCAP_SEG6_LOCAL)
		return;
	open_nest(hop->encap, &found);
	if (hop->encap_type == LWTUNNEL_ENCAP_SEG6) {
		const struct nlattr *tunnel = found.at[SEG6_IPTUNNEL_SRH];

		note_unknown(unused, "seg6 attribute", &found, UP_TO(IPTUNNEL_SOURCE));
		if (size_of(tunnel) > sizeof(int))
			check_srh((const int *)mnl_attr_get_payload(tunnel) + 1,
				  size_of(tunnel) - sizeof(int), unused);
		return;
	}
	open_nest(found.at[SEG6_LOCAL_FLAVORS], &flavors);
	note_unknown(unused, "seg6local attribute", &found,
		     UP_TO(SEG6_LOCAL_FLAVORS) & ~BIT(SEG6_LOCAL_IIF));
	note_unknown(unused, "flavor attribute", &flavors, UP_TO(SEG6_LOCAL_FLV_LCNODE_FN_BITS));
	note_unused(unused, "flavor bits",
		    number_of(flavors.at[SEG6_LOCAL_FLV_OPERATION], 0) &
			    ~UP_TO(SEG6_LOCAL_FLV_OP_NEXT_CSID));
	if (found.at[SEG6_LOCAL_SRH])
		check_srh(mnl_attr_get_payload(found.at[SEG6_LOCAL_SRH]),
			  size_of(found.at[SEG6_LOCAL_SRH]), unused);
}

bool parse_nexthop(const struct nlmsghdr *message, struct nexthop_info *nexthop)
{
	struct attributes found;

	const struct nhmsg *header = open_message(message, sizeof(*header), &found);

	if (!header)
		return false;
	*nexthop = (struct nexthop_info){
		.id = number_of(found.at[NHA_ID], 0),
		.is_blackhole = found.at[NHA_BLACKHOLE],
		.hop = {.index = number_of(found.at[NHA_OIF], 0),
			.weight = 1,
			.encap_type = number_of(found.at[NHA_ENCAP_TYPE], 0),
			.encap = found.at[NHA_ENCAP]},
		.members = found.at[NHA_GROUP] ? mnl_attr_get_payload(found.at[NHA_GROUP]) : NULL,
		.member_count = size_of(found.at[NHA_GROUP]) / sizeof(struct nexthop_grp)};
	nexthop->hop.has_gateway = address_of(found.at[NHA_GATEWAY], &nexthop->hop.gateway);
	note_unknown(&nexthop->unused, "nexthop attribute", &found, UP_TO(LAST_NEXTHOP_ATTRIBUTE));
	note_unused(&nexthop->unused, "nexthop flags", header->nh_flags & ~KNOWN_ROUTE_FLAGS);
	check_encap(&nexthop->hop, &nexthop->unused);
	return nexthop->id;
}

static void add_hop(struct route_info *route, const struct attributes *found, uint32_t index,
		    uint32_t weight, unsigned flags)
{
	const struct nlattr *via = found->at[RTA_VIA];

	route->has_dead_path |= flags & RTNH_F_DEAD;
	if (flags & RTNH_F_DEAD || route->hop_count++ >= MAX_PATHS)
		return;

	struct hop_info *hop = &route->hops[route->hop_count - 1];

	*hop = (struct hop_info){index, weight, .encap = found->at[RTA_ENCAP],
				 .encap_type = number_of(found->at[RTA_ENCAP_TYPE], 0)};
	hop->has_gateway =
		address_of(found->at[RTA_GATEWAY], &hop->gateway) ||
		(size_of(via) > sizeof(struct rtvia) &&
		 address_at(((const struct rtvia *)mnl_attr_get_payload(via))->rtvia_addr,
			    size_of(via) - sizeof(struct rtvia), &hop->gateway));
	check_encap(hop, &route->unused);
}

static void add_hops(struct route_info *route, const struct nlattr *multipath)
{
	const char *at = mnl_attr_get_payload(multipath), *end = at + size_of(multipath);

	while (end - at >= (ptrdiff_t)sizeof(struct rtnexthop)) {
		const struct rtnexthop *hop = (const void *)at;
		struct attributes found;

		if (hop->rtnh_len < sizeof(*hop) || hop->rtnh_len > end - at)
			return;
		collect(hop + 1, hop->rtnh_len - sizeof(*hop), &found);
		note_unknown(&route->unused, "path attribute", &found, KNOWN_ROUTE_ATTRIBUTES);
		note_unused(&route->unused, "path flags", hop->rtnh_flags & ~KNOWN_ROUTE_FLAGS);
		add_hop(route, &found, hop->rtnh_ifindex, hop->rtnh_hops + 1, hop->rtnh_flags);
		at += RTNH_ALIGN(hop->rtnh_len);
	}
}

/* Of the metrics, only the MTU applies to forwarded packets. */
static void parse_settings(const struct attributes *found, unsigned flags, struct route_info *route)
{
	const struct nlattr *cache = found->at[RTA_CACHEINFO];
	struct rta_cacheinfo info = {0};

	if (size_of(cache) >= sizeof(info))
		memcpy(&info, mnl_attr_get_payload(cache), sizeof(info));
	route->expires_ms = CLAMP((int64_t)info.rta_expires * MS_PER_USER_TICK, -1, INT32_MAX);
	route->preference = (number_of(found->at[RTA_PREF], 0) + 1) % 4;
	route->unused = (struct unused_setting){0};
	note_unknown(&route->unused, "attribute", found, KNOWN_ROUTE_ATTRIBUTES);
	note_unused(&route->unused, "flags", flags & ~KNOWN_ROUTE_FLAGS);
	if (found->at[RTA_METRICS]) {
		struct attributes metrics;

		open_nest(found->at[RTA_METRICS], &metrics);
		note_unused(&route->unused, "MTU", number_of(metrics.at[RTAX_MTU], 0));
		note_unknown(&route->unused, "metric attribute", &metrics,
			     UP_TO(RTAX_FASTOPEN_NO_COOKIE));
	}
}

bool parse_route(const struct nlmsghdr *message, struct route_info *route)
{
	struct attributes found;
	const struct rtmsg *header = open_message(message, sizeof(*header), &found);
	enum ip_family family;

	if (!header || !family_of(header->rtm_family, &family) || header->rtm_flags & RTM_F_CLONED)
		return false;

	struct ip_addr network = {.family = family};

	address_of(found.at[RTA_DST], &network);
	if (network.family != family || header->rtm_dst_len > ip_bits(family))
		return false;
	route->prefix = ip_network(&network, header->rtm_dst_len);
	route->type = header->rtm_type;
	route->protocol = header->rtm_protocol;
	route->is_selective = header->rtm_src_len || header->rtm_tos;
	route->is_multipath = found.at[RTA_MULTIPATH];
	route->table = number_of(found.at[RTA_TABLE], header->rtm_table);
	route->metric = number_of(found.at[RTA_PRIORITY], 0);
	route->nexthop = number_of(found.at[RTA_NH_ID], 0);
	route->hop_count = 0;
	route->has_dead_path = false;
	parse_settings(&found, header->rtm_flags, route);
	if (route->nexthop)
		return true;
	if (route->is_multipath)
		add_hops(route, found.at[RTA_MULTIPATH]);
	else
		add_hop(route, &found, number_of(found.at[RTA_OIF], 0), 1, header->rtm_flags);
	return true;
}

bool parse_rule(const struct nlmsghdr *message, enum ip_family *family, uint32_t *priority)
{
	struct attributes found;
	const struct fib_rule_hdr *header = open_message(message, sizeof(*header), &found);

	if (!header || !family_of(header->family, family))
		return false;
	*priority = number_of(found.at[FRA_PRIORITY], 0);
	/* The kernel's guide to VRFs has operators move the rule for the local table. */
	if (header->table == RT_TABLE_LOCAL && !header->tos && !header->flags &&
	    !(found.types & ~(BIT(FRA_PRIORITY) | BIT(FRA_TABLE) | BIT(FRA_PROTOCOL) |
			      BIT(FRA_SUPPRESS_PREFIXLEN))))
		return false;
	return !found.at[FRA_L3MDEV] && number_of(found.at[FRA_PROTOCOL], 0) != RTPROT_KERNEL;
}

static bool parse_srh(const void *bytes, size_t size, struct segments_info *list)
{
	const struct ipv6_sr_hdr *srh = bytes;

	if (size < sizeof(*srh) ||
	    size < sizeof(*srh) + (srh->first_segment + 1) * sizeof(struct csid_addr))
		return false;
	list->segments = (const struct csid_addr *)(srh + 1);
	list->count = srh->first_segment + 1;
	list->has_hmac = sr_has_hmac(srh);
	return true;
}

bool parse_segments(const struct nlattr *encap, struct segments_info *list)
{
	struct attributes found;

	open_nest(encap, &found);

	const struct nlattr *tunnel = found.at[SEG6_IPTUNNEL_SRH];

	if (size_of(tunnel) < sizeof(int))
		return false;

	const int *mode = mnl_attr_get_payload(tunnel);

	list->mode = *mode;
	list->source = size_of(found.at[IPTUNNEL_SOURCE]) == sizeof(*list->source)
			       ? mnl_attr_get_payload(found.at[IPTUNNEL_SOURCE])
			       : NULL;
	return parse_srh(mode + 1, size_of(tunnel) - sizeof(int), list);
}

bool parse_sid(const struct nlattr *encap, struct sid_info *sid)
{
	struct attributes found, flavors;

	open_nest(encap, &found);
	open_nest(found.at[SEG6_LOCAL_FLAVORS], &flavors);
	*sid = (struct sid_info){
		.action = number_of(found.at[SEG6_LOCAL_ACTION], 0),
		.table = number_of(found.at[SEG6_LOCAL_VRFTABLE] ?: found.at[SEG6_LOCAL_TABLE], 0),
		.index = number_of(found.at[SEG6_LOCAL_OIF], 0),
		.flavors = number_of(flavors.at[SEG6_LOCAL_FLV_OPERATION], 0),
		.block_len = number_of(flavors.at[SEG6_LOCAL_FLV_LCBLOCK_BITS], DEFAULT_BLOCK_LEN),
		.csid_len = number_of(flavors.at[SEG6_LOCAL_FLV_LCNODE_FN_BITS], DEFAULT_CSID_LEN)};
	sid->has_gateway =
		address_of(found.at[SEG6_LOCAL_NH6] ?: found.at[SEG6_LOCAL_NH4], &sid->gateway) &&
		ip_is_unicast(&sid->gateway);
	return !found.at[SEG6_LOCAL_SRH] ||
	       parse_srh(mnl_attr_get_payload(found.at[SEG6_LOCAL_SRH]),
			 size_of(found.at[SEG6_LOCAL_SRH]), &sid->list);
}

uint16_t parse_family(const struct nlmsghdr *message)
{
	struct attributes found;

	return open_message(message, GENL_HDRLEN, &found)
		       ? number_of(found.at[CTRL_ATTR_FAMILY_ID], 0)
		       : 0;
}

bool parse_tunnel_source(const struct nlmsghdr *message, struct ip_addr *source)
{
	struct attributes found;

	return open_message(message, GENL_HDRLEN, &found) &&
	       address_of(found.at[SEG6_ATTR_DST], source) && source->family == IP6 &&
	       ip_is_routable(source);
}
