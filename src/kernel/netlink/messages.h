/*
 * Parses rtnetlink messages into structs. Each parser returns false for a message that a router
 * does not need.
 */
#pragma once

#include <libmnl/libmnl.h>
#include <linux/nexthop.h>
#include <linux/rtnetlink.h>
#include <net/if.h>

#include "base/address.h"
#include "base/bounds.h"

/* These mark the VLANs and addresses that are set from the model, and so are not mirrored. */
#define OWN_ALIAS "srv6fwd"
#define OWN_ADDRESS_PROTOCOL 0x76

enum link_kind {
	LINK_OTHER,
	LINK_VLAN, /* of 802.1Q */
	LINK_VRF,
	LINK_MACVLAN,
	LINK_SINK, /* loopback or dummy */
};

struct link_info {
	uint32_t index;
	uint32_t parent; /* 0 if it has none in this namespace */
	uint32_t master;
	uint32_t mtu;
	uint32_t number; /* a VLAN's ID, or a VRF's table */
	char name[IF_NAMESIZE];
	struct mac_addr mac;
	uint8_t kind;
	bool is_up;
	bool has_carrier;
	bool is_running;
	bool is_own;
	bool is_loopback;
};

struct address_info {
	uint32_t index;
	struct ip_prefix address;
	bool is_own;
	bool has_peer;     /* the length is then the peer's */
	bool is_tentative; /* duplicate address detection has not ended, or has failed */
};

struct neighbor_info {
	uint32_t index;
	struct ip_addr address;
	struct mac_addr mac;
	bool is_permanent;
	bool is_learned; /* it has a MAC by ND or ARP */
};

/* The first setting of a route that may change forwarding, and that the node does not act on. */
struct unused_setting {
	const char *what; /* NULL if there is none */
	uint32_t number;
};

/* One path of a route. It points into its message. */
struct hop_info {
	uint32_t index;
	uint32_t weight;
	struct ip_addr gateway;
	bool has_gateway;
	uint16_t encap_type;
	const struct nlattr *encap;
};

struct nexthop_info {
	uint32_t id;
	bool is_blackhole;
	struct hop_info hop;
	const struct nexthop_grp *members;
	size_t member_count;
	struct unused_setting unused;
};

struct route_info {
	struct ip_prefix prefix;
	uint8_t type;
	uint8_t protocol;
	bool is_selective; /* it matches by source or by type of service */
	bool is_multipath;
	bool has_dead_path; /* it has a dead path, which `hops` leaves out */
	uint8_t preference; /* RFC 4191 2.1, from 0 for low to 2 for high */
	int32_t expires_ms; /* 0 for never, and negative once it has expired */
	struct unused_setting unused;
	uint32_t table;
	uint32_t metric;
	uint32_t nexthop;
	unsigned hop_count; /* may exceed the array */
	struct hop_info hops[MAX_PATHS];
};

struct segments_info {
	const struct csid_addr *segments; /* the last first */
	size_t count;
	const struct csid_addr *source; /* NULL unless the route has one of its own */
	bool has_hmac;
	int mode;
};

struct sid_info {
	uint32_t action;
	uint32_t table; /* this and `index` are 0 if not given */
	uint32_t index;
	struct ip_addr gateway;
	bool has_gateway;
	uint32_t flavors; /* a bit for each SEG6_LOCAL_FLV_OP */
	uint8_t block_len;
	uint8_t csid_len;
	struct segments_info list;
};

bool parse_link(const struct nlmsghdr *message, struct link_info *link);
bool parse_address(const struct nlmsghdr *message, struct address_info *address);
bool parse_neighbor(const struct nlmsghdr *message, struct neighbor_info *neighbor);
bool parse_nexthop(const struct nlmsghdr *message, struct nexthop_info *nexthop);
bool parse_route(const struct nlmsghdr *message, struct route_info *route);
/* Returns true only for a rule that Linux does not have by default. */
bool parse_rule(const struct nlmsghdr *message, enum ip_family *family, uint32_t *priority);
/* Parse a path's `encap` of the type seg6 or seg6local. */
bool parse_segments(const struct nlattr *encap, struct segments_info *list);
bool parse_sid(const struct nlattr *encap, struct sid_info *sid);

/* Parse the answers of generic netlink: a family's number (or 0), and the tunnel source. */
uint16_t parse_family(const struct nlmsghdr *message);
bool parse_tunnel_source(const struct nlmsghdr *message, struct ip_addr *source);
