/*
 * The forwarding tables (the FIB) as workers see them. Workers only read them, except for their own
 * counters, path MTUs and policers. The control thread makes each change in one store: of a slot,
 * or of a pointer to a new object that is then never changed.
 */
#pragma once

#include "base/address.h"
#include "base/bounds.h"
#include "base/protocol.h"
#include "csid/step.h"
#include "lpm.h"
#include "mac_table.h"

#define FIB_ALIGNED __attribute__((aligned(POOL_LINE)))
#define FIB_MAX_NESTING 4  /* headers that one visit may push */
#define FIB_MAX_CHOICES 64 /* groups that one visit may pass through */
#define FIB_STAGES 64
#define FIB_VLAN_IDS 4096
#define FIB_CLASSES (MAX_QOS_CLASSES + 2) /* with the control class and the default class */
#define ETHER_HEADER_SIZE 14
#define IP6_HEADER_SIZE 40

/*
 * There are three counters for each object, since a commit has old and new objects at once, and
 * retired ones wait for a grace period.
 */
#define FIB_NO_COUNTER 0
#define FIB_COUNTERS_OF_CLASS 3
#define FIB_COUNTERS_OF_PORT (2 + FIB_CLASSES * FIB_COUNTERS_OF_CLASS)
#define FIB_FIRST_POLICY_COUNTER \
	(1 + 3 * (MAX_SIDS + FIB_COUNTERS_OF_PORT * MAX_PORTS + 2 * MAX_RULES))
#define FIB_COUNTERS (FIB_FIRST_POLICY_COUNTER + 3 * (MAX_POLICIES + MAX_INLINE_LISTS))

/*
 * The result of a lookup: a pointer, with its kind in the low bits. The kinds are single bits, so
 * that one vector test finds the packets that need a stage.
 */
typedef lpm_value fib_entry;
enum {
	FIB_ADJACENCY = 0,
	FIB_SID = 2,
	FIB_ENCAP = 4,
	FIB_GROUP = 8,
	FIB_LINK = 16, /* the destination is itself a neighbor on this link */
	/*
	 * One of the constants below. With a pointer to a VRF, it is an unresolved route, and a
	 * shorter prefix in that VRF counts.
	 */
	FIB_OTHER = 32,
	/*
	 * The destination is looked up again in this VRF. It has the bit of FIB_LINK, so the fast
	 * path's stage for links takes it.
	 */
	FIB_VRF = FIB_OTHER + FIB_LINK,
	FIB_KINDS = POOL_LINE - 1,

	FIB_NO_ROUTE = FIB_OTHER + POOL_LINE,
	FIB_DISCARD = FIB_OTHER + 2 * POOL_LINE,
	FIB_LOCAL = FIB_OTHER + 3 * POOL_LINE,
	FIB_UNKNOWN_FUNCTION = FIB_OTHER + 4 * POOL_LINE,
	FIB_ANYCAST = FIB_OTHER + 5 * POOL_LINE, /* an anycast address of this node */
	FIB_POLICY_DOWN = FIB_OTHER + 6 * POOL_LINE,
	/* a policy that is down, and whose routes do not count */
	FIB_POLICY_ABSENT = FIB_OTHER + 7 * POOL_LINE,
	/* These four come from ingress checks, and are in no table. */
	FIB_UNVERIFIED = FIB_OTHER + 8 * POOL_LINE,
	FIB_FILTERED = FIB_OTHER + 9 * POOL_LINE,
	FIB_POLICED = FIB_OTHER + 10 * POOL_LINE,
	FIB_UNINSPECTABLE = FIB_OTHER + 11 * POOL_LINE,
	/* an address that `source-entropy` gives to pushed headers; it takes only ICMP errors */
	FIB_ENTROPY_SOURCE = FIB_OTHER + 12 * POOL_LINE,
	FIB_LAST_CONSTANT = 64 * POOL_LINE,
};

ALWAYS_INLINE unsigned fib_kind(fib_entry entry)
{
	return entry & FIB_KINDS;
}

ALWAYS_INLINE void *fib_pointer(fib_entry entry, unsigned kind)
{
	return (void *)(entry - kind);
}

struct fib_counter {
	uint64_t packets;
	uint64_t bytes;
};

struct fib_vrf {
	struct lpm routes[IP_FAMILIES];
	/* the source of what this node sends; may be NULL */
	const struct ip_addr *source[IP_FAMILIES];
	const char *name;
	const struct fib_interface *first_port; /* the first routed port; may be NULL */
	uint32_t host_index;                    /* of the kernel's VRF device; 0 if there is none */
	uint64_t host_mac;                      /* the MAC of that device, in the first six bytes */
	struct fib_vrf *next;
	uint32_t serial; /* identifies the VRF in messages between threads */
	bool steers;     /* some route may lead into a policy */
} FIB_ALIGNED;

/* What a port does with its frames. */
enum fib_service {
	FIB_ROUTED,
	FIB_ROUTED_CHECKED, /* routed, with ingress checks */
	FIB_NOT_ROUTED,     /* layer 2, or shut down */
};

/* A port or VLAN. A change of its settings makes a new struct. */
struct fib_interface {
	struct fib_vrf *vrf;
	struct fib_bridge *bridge;
	struct fib_link *link;
	uint32_t filter; /* the address of a struct fib_filter, or 0 */
	/* the address of the port's own struct fib_policer for each rule that polices */
	uint32_t policers;
	lpm_slot xconnect;
	uint32_t rx_counter; /* only a VLAN has these two counters */
	uint32_t tx_counter;
	struct mac_addr mac;
	uint16_t device;
	uint16_t vlan;
	uint16_t mtu;
	uint8_t service;
	bool edge;
	bool shutdown;
	bool keeps_tag;
	bool verifies_source;
	bool verifies_strictly;
	bool requires_hmac;
	const char *name;
	struct ip_addr link_local;
	struct ip_addr borrowed; /* an unnumbered port's IPv4 source; else its family is IP6 */
	uint16_t macvlan_count;
	const struct mac_addr *macvlans; /* further MACs that it receives on, sorted */
	uint32_t address_count;
	struct ip_prefix addresses[];
} FIB_ALIGNED;

/* What a port may send and receive, given its Ethernet segment (RFC 7432 8.5 and 14.1). */
enum fib_segment_role {
	FIB_DESIGNATED,     /* all; also the role of a port that is on no segment */
	FIB_NOT_DESIGNATED, /* all but flooded frames to send */
	FIB_STANDBY,        /* nothing, since another PE of a single-active segment is designated */
};

/*
 * The part of a port that routes point to. It lasts while the port's device, VLAN and MAC stay the
 * same.
 */
struct fib_link {
	const struct fib_interface *interface;
	bool up;
	uint8_t role;      /* an enum fib_segment_role */
	uint16_t argument; /* its Ethernet segment's Arg.FE2, or 0 if it is on none */
	struct lpm neighbors[IP_FAMILIES]; /* to struct fib_adjacency */
	struct path_node *node;
} FIB_ALIGNED;

enum fib_neighbor_state {
	FIB_UNRESOLVED,
	FIB_FAILED,
	FIB_RESOLVED,
	FIB_STATIC,
	FIB_ASSUMED, /* offline, with no static entry: the all-zero MAC */
};

struct fib_adjacency {
	/* the first eight bytes of the Ethernet header, so that a new MAC takes one store */
	uint64_t macs_head;
	uint32_t macs_tail;
	uint32_t frame_limit; /* the longest untagged frame; 0 while it cannot be used */
	union {
		struct {
			uint16_t device;
			uint16_t vlan;
		};
		uint32_t egress; /* both at once */
	};
	uint32_t counter; /* of a VLAN */
	/* the eight bytes before the EtherType: the rest of our MAC, and any tag */
	uint64_t before_type;
	uint8_t tag_size;
	uint8_t state;
	/* a worker sets this once a packet has been addressed to the neighbor itself */
	bool is_destination;
	struct ip_addr address;
	struct fib_link *link;
	struct path_node *node;
} FIB_ALIGNED;

/*
 * An ECMP group. A flow's hash picks a bucket, which holds the index of a 32-bit word of this
 * struct, and that word is the path's entry. Up to four equal paths and a backup fit one cache
 * line.
 */
struct fib_group {
	uint8_t stage; /* picks the hash's salt, so that nested groups choose independently */
	uint8_t mask;
	uint8_t first_word;
	uint8_t count;
	uint32_t node;
	uint8_t buckets[];
};

/* A list's path MTU, as learned from Packet Too Big. Workers write all of it in one store. */
struct fib_path_mtu {
	uint32_t until; /* seconds */
	uint16_t mtu;
	uint16_t room; /* what that leaves for the packet inside */
} __attribute__((aligned(8)));

/* What the slow path needs to know about a segment list, for traces and ICMP errors. */
struct fib_list_info {
	const char *policy;
	struct csid_addr ultimate;
	struct fib_path_mtu path_mtu;
	uint32_t encap;
	uint32_t copy;     /* the copy of `encap` in the policy handle, or 0 */
	uint32_t next;     /* the next list with the same ultimate destination, in `list_ends` */
	uint32_t hmac_key; /* its ID; or 0 */
	bool is_binding;
	/* H.Insert: the SRH goes into the packet, and the old destination becomes entry 0 */
	bool inserts;
};

/*
 * What a pushed header needs besides its ready-made bytes. These four bytes stand in for the
 * header's first word, which is computed for each packet anyway. Most headers have only zeros here.
 */
struct fib_header_options {
	bool has_srh;
	bool sets_dscp;
	uint8_t dscp;
	uint8_t entropy_bits; /* the low bits of the source that carry the flow's hash */
} __attribute__((may_alias));

/*
 * The header that a segment list pushes. A policy handle, which routes point to, has this form too.
 */
struct fib_encap {
	/* this entry itself; or in a handle with no header, the policy's list or group */
	lpm_slot current;
	lpm_slot next; /* the route to the first segment, kept up to date */
	uint32_t counter;
	uint16_t size;
	uint16_t room; /* a longer packet takes the slow path, for a path MTU or an insertion */
	uint32_t info;
	uint32_t node;
	uint8_t header[];
};

/* Which loop of the fast path takes a SID's packets. */
enum fib_step {
	FIB_STEP_CLASSIC,
	FIB_STEP_NEXT,
	FIB_STEP_REPLACE16,
	FIB_STEP_REPLACE32,
	FIB_STEP_COMBINED16,
	FIB_STEP_COMBINED32,
	FIB_STEP_ANY, /* lengths that are not whole bytes, block swaps, and draft 01 */
	FIB_STEP_SERVICE,
	FIB_STEP_TO_PORT,
	FIB_STEP_TO_BRIDGE,
	FIB_STEP_FLOOD,
	FIB_STEP_NONE,               /* only the slow path does End.DX2V */
	FIB_STEP_THEN_LABELS = 0x80, /* for End.BM, added to a step up to FIB_STEP_ANY */
};

struct fib_vlan {
	uint32_t vlan;
	const struct fib_link *link;
};

/* A local SID. Most packets need only its first cache line. */
struct fib_sid {
	uint8_t next_mask[16];
	uint8_t shuffle[16]; /* the NEXT-CSID shift, as the index of each byte's source */
	/* where the packet goes after the step: a table's root, or `path` */
	const lpm_slot *next;
	/* where an inner packet goes; NULL for a family that is not decapsulated */
	const lpm_slot *decap[IP_FAMILIES];
	uint32_t counter;
	uint8_t step;
	bool psp;
	uint8_t kept[16] FIB_ALIGNED;    /* the bits that a REPLACE-CSID step leaves alone */
	uint8_t placing[16];             /* the shuffle that puts a REPLACE-CSID in its place */
	const struct fib_vrf *inner_vrf; /* where errors about a decapsulated packet go */
	lpm_slot path;
	bool is_address; /* the SID is also an address of this node */

	struct csid_layout layout;
	struct csid_sid sid;
	uint32_t count; /* of labels or VLANs */
	union {
		const uint32_t *labels;
		const struct fib_vlan *vlans; /* by their IDs */
		const struct fib_link *link;
		const struct fib_bridge *bridge;
	};
} FIB_ALIGNED;

/*
 * A MAC that the configuration gives. The bridge's table has it, unless a learned one overrides it.
 */
struct fib_given_mac {
	lpm_slot path;   /* FIB_LINK for a local port, or else a policy or FIB_DISCARD */
	lpm_slot backup; /* for while that port is down or on standby; may be 0 */
	struct mac_addr mac;
	bool is_static;
};

/* One place that a bridge floods to. Workers follow `next` while the list changes. */
struct fib_flood_member {
	struct fib_flood_member *next;
	struct fib_flood_member **pprev; /* only for the writer; NULL while it is in no list */
	lpm_slot path;                   /* FIB_LINK for a local port, or else a policy */
	uint32_t count;
	struct fib_segment_path {
		uint32_t argument; /* frames from a port with this `argument` take this path instead
				    */
		lpm_slot path;
	} by_segment[];
};

struct fib_esi_filter {
	uint32_t argument;
	uint32_t count;
	const lpm_slot *ports;
};

/* A bridge's configuration. A change makes a new struct. */
struct fib_bridge_settings {
	const char *name;
	uint32_t ageing; /* milliseconds */
	uint32_t mac_limit;
	uint32_t filter_count;
	const struct fib_esi_filter *filters;
	const struct fib_flood_member *members; /* its own `ports` and `flood` */
};

struct fib_bridge {
	struct mac_table macs;
	const struct fib_bridge_settings *settings;
	struct fib_flood_member *members; /* from attachments and `floods` */
};

/* The node's settings. A change makes a new struct. */
struct fib_settings {
	struct ip_addr source;
	bool has_source;
	uint32_t icmp_rate;
	uint32_t neighbor_lifetime; /* seconds */
	uint32_t neighbor_limit;
	uint32_t path_mtu_lifetime; /* seconds */
	bool stamp_reflector;
};

/* The IPv6 header and any SRH of a list's probes. */
struct fib_probe {
	struct csid_addr ultimate;
	uint16_t size;
	uint8_t mode; /* an enum probe_mode */
	uint8_t header[];
};

/* There are two slots for each list, since a commit has the old and the new lists at once. */
#define FIB_PROBE_SLOTS (2 * MAX_PROBED_LISTS)

struct fib_tables {
	const struct fib_settings *settings;
	struct fib_vrf *default_vrf;
	struct fib_vrf *vrfs;
	const struct fib_sid *first_sid; /* may be NULL */
	unsigned device_count;
	bool offline;
	bool has_one_worker;
	/* the addresses of each device's struct fib_interface, and of its VLANs' by ID */
	uint32_t devices[MAX_DEVICES];
	uint32_t *vlans[MAX_DEVICES];
	struct lpm domain;   /* every locator and SID: what may not cross an edge port */
	struct lpm locators; /* this table and the next give a struct csid_sid */
	struct lpm structures;
	/* gives the struct fib_list_info of a named policy's list, by its `ultimate` */
	struct lpm list_ends;
	struct lpm hmac_keys; /* to struct fib_hmac_key, by ID */
	uint32_t *probes;     /* to struct fib_probe, by slot; NULL while there are none */
	struct fib_counter *counters[MAX_WORKERS];
	uint64_t salts[FIB_STAGES];
	/*
	 * each device's number of shapers, and the addresses of their struct fib_shaper by VLAN ID
	 */
	uint32_t shaper_counts[MAX_DEVICES];
	uint32_t *shapers[MAX_DEVICES];
} FIB_ALIGNED;

/* An address of ours to send from: the interface's, or else its VRF's. May be NULL. */
const struct ip_addr *fib_source(const struct fib_interface *interface, const struct ip_addr *to);
bool fib_has_macvlan(const struct fib_interface *interface, const struct mac_addr *mac);
bool fib_has_address(const struct fib_interface *interface, const struct ip_addr *address);
/*
 * Whether this is the Subnet-Router anycast address of one of the interface's subnets, and not also
 * its own address.
 */
bool fib_has_anycast(const struct fib_interface *interface, const struct ip_addr *address);
/*
 * The interface's address at `index`. At `address_count` it is the link-local one, or NULL if that
 * has been given already.
 */
const struct ip_addr *fib_address_at(const struct fib_interface *interface, unsigned index);
/* The longest match, passing over unresolved routes. */
fib_entry fib_resolved_match(const struct lpm *table, const uint8_t *key);
/* Follows the longest resolved match through the first path of each group. */
fib_entry fib_first_path(const struct lpm *table, const uint8_t *key);
/* The header of `encap` as a packet that csid_step() can follow. */
struct csid_packet fib_encap_packet(const struct fib_encap *encap, struct csid_srh_buffer *srh);
/* Finds the structure of a SID, as a csid_resolver does. Returns false if it is not known. */
bool fib_structure(const struct fib_tables *fib, const struct csid_addr *destination,
		   struct csid_sid *sid);
/* The information of the first list of the policy that `entry` leads into. */
const struct fib_list_info *fib_policy_info(fib_entry entry);

/* The interface of a VLAN ID, or with 0 the device's own; NULL if there is none. */
ALWAYS_INLINE const struct fib_interface *fib_interface_at(const struct fib_tables *fib,
							   unsigned device, unsigned vlan)
{
	return low_pointer(lpm_load(vlan ? &fib->vlans[device][vlan] : &fib->devices[device]));
}

/* Where a lookup in a VRF starts. */
ALWAYS_INLINE fib_entry vrf_root(const struct fib_vrf *vrf, enum ip_family family)
{
	return lpm_load(&vrf->routes[family].root);
}

ALWAYS_INLINE const struct fib_interface *fib_interface_of(const struct fib_link *link)
{
	return SHARED_LOAD(link->interface);
}

ALWAYS_INLINE bool fib_routes(const struct fib_interface *interface)
{
	return !interface->xconnect && !interface->bridge;
}

/* `address` has 16 readable bytes. NULL if the neighbor is unknown. */
ALWAYS_INLINE struct fib_adjacency *fib_neighbor(const struct fib_link *link, enum ip_family family,
						 const uint8_t *address)
{
	fib_entry entry = lpm_lookup(&link->neighbors[family], address);

	return entry == FIB_NO_ROUTE ? NULL : fib_pointer(entry, FIB_ADJACENCY);
}

/* fib_neighbor() for a packet's own destination, which also marks the neighbor as one. */
ALWAYS_INLINE const struct fib_adjacency *
fib_connected_neighbor(const struct fib_link *link, enum ip_family family, const uint8_t *address)
{
	struct fib_adjacency *host = fib_neighbor(link, family, address);

	if (host && UNLIKELY(!SHARED_LOAD(host->is_destination)))
		SHARED_STORE(host->is_destination, true);
	return host;
}

ALWAYS_INLINE fib_entry fib_group_word(const struct fib_group *group, unsigned word)
{
	return lpm_load((const lpm_slot *)group + word);
}

ALWAYS_INLINE fib_entry fib_first_choice(const struct fib_group *group)
{
	return fib_group_word(group, SHARED_LOAD(group->buckets[0]));
}

ALWAYS_INLINE fib_entry fib_choose(const struct fib_tables *fib, const struct fib_group *group,
				   uint64_t flow_hash)
{
	unsigned bucket = flow_hash * SHARED_LOAD(fib->salts[group->stage]) >> 56 & group->mask;

	return fib_group_word(group, SHARED_LOAD(group->buckets[bucket]));
}

ALWAYS_INLINE bool fib_is_local(fib_entry entry)
{
	return entry == FIB_LOCAL || entry == FIB_ANYCAST;
}

/* A list's path MTU; all zeros if none was learned, or it has expired by `now`. */
ALWAYS_INLINE struct fib_path_mtu fib_path_mtu(const struct fib_list_info *info, uint64_t now)
{
	struct fib_path_mtu learned;

	__atomic_load(&info->path_mtu, &learned, __ATOMIC_RELAXED);
	return now / NS_PER_SECOND < learned.until ? learned : (struct fib_path_mtu){0};
}

ALWAYS_INLINE bool fib_is_unresolved(fib_entry entry)
{
	return fib_kind(entry) == FIB_OTHER && entry > FIB_LAST_CONSTANT;
}

ALWAYS_INLINE const struct fib_header_options *fib_header_options(const struct fib_encap *encap)
{
	return (const struct fib_header_options *)encap->header;
}

/* Follows a FIB_ENCAP entry to the header in force, or to the group of the policy's lists. */
ALWAYS_INLINE fib_entry fib_current(fib_entry entry)
{
	return lpm_load(&((const struct fib_encap *)fib_pointer(entry, FIB_ENCAP))->current);
}

/* Whether packets go on as if this policy were not there (RFC 9256 8.2). */
ALWAYS_INLINE bool fib_policy_is_absent(fib_entry policy)
{
	fib_entry lists = fib_current(policy);

	return fib_kind(lists) == FIB_GROUP &&
	       fib_first_choice(fib_pointer(lists, FIB_GROUP)) == FIB_POLICY_ABSENT;
}

/* Whether a link can send and receive a bridge's or a pseudowire's frames. */
ALWAYS_INLINE bool fib_link_carries_frames(const struct fib_link *link)
{
	return SHARED_LOAD(link->up) && SHARED_LOAD(link->role) != FIB_STANDBY;
}

/* The link of a MAC's or a flood member's path, or NULL if that leads to no local port. */
ALWAYS_INLINE const struct fib_link *link_of_path(lpm_slot path)
{
	return path & FIB_LINK ? fib_pointer(path & ~MAC_FLAGS, FIB_LINK) : NULL;
}
