/*
 * The node as workers see it. They only read it, but for their own counters, path MTUs and
 * policers. What changes under them changes in one store: a slot, or a pointer to something that
 * itself never changes.
 */
#pragma once

#include "base/address.h"
#include "base/bounds.h"
#include "base/protocol.h"
#include "csid/step.h"
#include "lpm.h"

#define FIB_ALIGNED __attribute__((aligned(POOL_LINE)))
#define FIB_MAX_NESTING 4  /* headers that one visit may push */
#define FIB_MAX_CHOICES 64 /* groups that one visit may pass through */
#define FIB_STAGES 64
#define FIB_VLAN_IDS 4096
#define ETHER_HEADER_SIZE 14
#define IP6_HEADER_SIZE 40

/* While a commit is under way, the old and the new ones are both there. */
#define FIB_NO_COUNTER 0
#define FIB_FIRST_POLICY_COUNTER (1 + 3 * (MAX_SIDS + 2 * MAX_PORTS + 2 * MAX_RULES))
#define FIB_COUNTERS (FIB_FIRST_POLICY_COUNTER + 3 * (MAX_POLICIES + MAX_INLINE_LISTS))

/*
 * What a lookup finds: a pointer, with its kind in the low bits. Each kind is a bit of its own,
 * so that the OR of a burst's entries tells which stages it needs.
 */
typedef lpm_value fib_entry;
enum {
	FIB_ADJACENCY = 0,
	FIB_SID = 2,
	FIB_ENCAP = 4,
	FIB_GROUP = 8,
	FIB_LINK = 16, /* the destination is a neighbor there */
	/* One of the following, or a VRF: the route is unresolved, so a shorter one there counts.
	 */
	FIB_OTHER = 32,
	/* The destination is looked up again in this VRF. The fast path's stage for links does
	 * that. */
	FIB_VRF = FIB_OTHER + FIB_LINK,
	FIB_KINDS = POOL_LINE - 1,

	FIB_NO_ROUTE = FIB_OTHER + POOL_LINE,
	FIB_DISCARD = FIB_OTHER + 2 * POOL_LINE,
	FIB_LOCAL = FIB_OTHER + 3 * POOL_LINE,
	FIB_UNKNOWN_FUNCTION = FIB_OTHER + 4 * POOL_LINE,
	FIB_ANYCAST = FIB_OTHER + 5 * POOL_LINE, /* ours, and other routers' too */
	FIB_POLICY_DOWN = FIB_OTHER + 6 * POOL_LINE,
	FIB_POLICY_ABSENT = FIB_OTHER + 7 * POOL_LINE, /* down, and to be passed over */
	/* These four are a port's verdicts, and in no table. */
	FIB_UNVERIFIED = FIB_OTHER + 8 * POOL_LINE,
	FIB_FILTERED = FIB_OTHER + 9 * POOL_LINE,
	FIB_POLICED = FIB_OTHER + 10 * POOL_LINE,
	FIB_UNINSPECTABLE = FIB_OTHER + 11 * POOL_LINE,
	FIB_LAST_CONSTANT = 64 * POOL_LINE,
};

ALWAYS_INLINE unsigned fib_kind(fib_entry entry)
{
	return entry & FIB_KINDS;
}

ALWAYS_INLINE void *fib_object(fib_entry entry, unsigned kind)
{
	return (void *)(entry - kind);
}

struct fib_counter {
	uint64_t packets;
	uint64_t bytes;
};

struct fib_vrf {
	struct lpm routes[IP_FAMILIES];
	const struct ip_addr *source[IP_FAMILIES]; /* for what this node sends; may be NULL */
	const char *name;
	const struct fib_interface *first_port; /* that routes; may be NULL */
	uint32_t host_index;                    /* of the kernel's VRF device; 0 if there is none */
	uint64_t host_mac;                      /* of that device, in its first six bytes */
	struct fib_vrf *next;
	uint32_t serial; /* names it where a pointer might be outdated */
	bool steers;     /* some route may lead into a policy */
} FIB_ALIGNED;

/* What a port does with its frames. */
enum fib_service {
	FIB_ROUTED,
	FIB_ROUTED_CHECKED, /* an edge, or with something to check */
	FIB_NOT_ROUTED,     /* layer 2, or shut down */
};

/* A port's settings. A change makes a new one. */
struct fib_interface {
	struct fib_vrf *vrf;
	struct fib_bridge *bridge;
	struct fib_link *link;
	uint32_t filter;   /* to struct fib_filter; or 0 */
	uint32_t policers; /* to its own struct fib_policer for each of the filter's */
	lpm_slot xconnect;
	uint32_t rx_counter; /* these two of a VLAN */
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
	const struct mac_addr *macvlans; /* further MACs that it receives on, in their order */
	uint32_t address_count;
	struct ip_prefix addresses[];
} FIB_ALIGNED;

/* What lasts of a port, and so what routes lead to, while its device, VLAN and MAC stay. */
struct fib_link {
	const struct fib_interface *interface;
	struct lpm neighbors[IP_FAMILIES]; /* to struct fib_adjacency */
	struct path_node *node;
	bool up;
} FIB_ALIGNED;

enum fib_neighbor_state {
	FIB_UNRESOLVED,
	FIB_FAILED,
	FIB_RESOLVED,
	FIB_STATIC,
	FIB_ASSUMED, /* offline, with no static entry: the all-zero MAC */
};

struct fib_adjacency {
	uint64_t macs_head; /* the neighbor's MAC and two bytes of ours, to change in one store */
	uint32_t macs_tail;
	uint32_t frame_limit; /* the longest untagged frame; 0 while it cannot be used */
	union {
		struct {
			uint16_t device;
			uint16_t vlan;
		};
		uint32_t egress; /* both at once */
	};
	uint32_t counter;     /* of a VLAN */
	uint64_t before_type; /* the eight bytes before a frame's type, as far as `macs_head` lacks
				 them */
	uint8_t tag_size;
	uint8_t state;
	bool is_destination; /* packets have been addressed to it. A worker sets this, once */
	struct ip_addr address;
	struct fib_link *link;
	struct path_node *node;
} FIB_ALIGNED;

/*
 * A choice among paths, by flow. Each bucket has the number of a word of the group, which holds
 * a path's entry. Up to four equal paths and a backup fit one cache line.
 */
struct fib_group {
	uint8_t stage; /* keeps nested choices independent of each other */
	uint8_t mask;
	uint8_t first_word;
	uint8_t count;
	uint32_t node;
	uint8_t buckets[];
};

/* What a Packet Too Big has said about a list. Workers write it, whole. */
struct fib_path_mtu {
	uint32_t until; /* seconds */
	uint16_t mtu;
	uint16_t room; /* what that leaves for the packet inside */
} __attribute__((aligned(8)));

/* For traces and ICMP errors. */
struct fib_list_info {
	const char *policy;
	struct csid_addr ultimate;
	struct fib_path_mtu path_mtu;
	uint32_t encap;
	uint32_t copy;     /* of that, in a stand-in; or 0 */
	uint32_t next;     /* in `list_ends` */
	uint32_t hmac_key; /* its ID; or 0 */
	bool is_binding;
	bool inserts; /* its SRH goes into the packet, whose destination becomes entry 0 */
};

/* The header that a segment list pushes. Routes lead to a policy's stand-in, which has this form.
 */
struct fib_encap {
	lpm_slot current; /* itself; or in a stand-in that has no header, its lists */
	lpm_slot next;    /* the route to its destination, kept up to date */
	uint32_t counter;
	uint16_t size;
	uint16_t room; /* a longer packet must ask the notes: about the path MTU, or to be inserted
			  into */
	uint32_t info;
	uint32_t node;
	uint8_t header[];
};

/* Which loop of the burst path takes a SID's packets. */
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
	FIB_STEP_NONE,               /* End.DX2V, and flooding */
	FIB_STEP_THEN_LABELS = 0x80, /* added to one of those up to FIB_STEP_ANY */
};

struct fib_vlan {
	uint32_t vlan;
	const struct fib_link *link;
};

/* Most packets need only its first cache line. */
struct fib_sid {
	uint8_t next_mask[16];
	uint8_t shuffle[16];                /* the NEXT-CSID step, as source bytes */
	const lpm_slot *next;               /* a table's root, or `target` */
	const lpm_slot *decap[IP_FAMILIES]; /* likewise; NULL if it does not decapsulate those */
	uint32_t counter;
	uint8_t step;
	bool psp;
	uint8_t kept[16] FIB_ALIGNED;    /* the bits that a REPLACE-CSID step leaves alone */
	uint8_t placing[16];             /* where it puts the CSID */
	const struct fib_vrf *inner_vrf; /* where errors about a decapsulated packet go */
	lpm_slot target;
	bool is_address; /* of this node, as well */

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

struct fib_mac {
	lpm_slot target; /* FIB_LINK for a local port, or else a policy */
	bool is_static;
	uint64_t seen; /* nanoseconds */
};

struct fib_esi_filter {
	uint32_t argument;
	uint32_t count;
	const lpm_slot *ports;
};

/* A change makes a new one. */
struct fib_bridge_settings {
	const char *name;
	struct lpm statics; /* to struct fib_mac */
	uint64_t lifetime;  /* nanoseconds */
	uint32_t mac_limit;
	uint32_t port_count;
	uint32_t flood_count;
	uint32_t filter_count;
	const lpm_slot *ports;
	const lpm_slot *flood;
	const struct fib_esi_filter *filters;
};

struct fib_bridge {
	const struct fib_bridge_settings *settings;
	struct lpm learned; /* to struct fib_mac */
};

/* Likewise. */
struct fib_settings {
	struct ip_addr source;
	bool has_source;
	uint32_t icmp_rate;
	uint32_t neighbor_lifetime; /* seconds */
	uint32_t neighbor_limit;
	uint32_t path_mtu_lifetime; /* seconds */
	bool stamp_reflector;
};

/* All the headers of a list's probes, up to the upper layer. */
struct fib_probe {
	struct csid_addr ultimate;
	uint16_t size;
	uint8_t mode; /* an enum probe_mode */
	uint8_t header[];
};

/* The old and the new ones of a commit. */
#define FIB_PROBE_SLOTS (2 * MAX_PROBED_LISTS)

struct fib_tables {
	const struct fib_settings *settings;
	struct fib_vrf *default_vrf;
	struct fib_vrf *vrfs;
	const struct fib_sid *first_sid; /* may be NULL */
	unsigned device_count;
	bool offline;
	bool has_one_worker;
	uint32_t devices[MAX_DEVICES]; /* these two to struct fib_interface */
	uint32_t *vlans[MAX_DEVICES];
	struct lpm domain;   /* every locator and SID: what may not cross an edge port */
	struct lpm locators; /* these two to struct csid_sid */
	struct lpm structures;
	struct lpm list_ends; /* to the notes of the lists that have a name, by `ultimate` */
	struct lpm hmac_keys; /* to struct fib_hmac_key, by ID */
	uint32_t *probes;     /* to struct fib_probe, by slot; NULL while there are none */
	struct fib_counter *counters[MAX_WORKERS];
	uint64_t salts[FIB_STAGES];
} FIB_ALIGNED;

/* An address of ours to send from: the interface's, or else its VRF's. May be NULL. */
const struct ip_addr *fib_source(const struct fib_interface *interface, const struct ip_addr *to);
bool fib_has_macvlan(const struct fib_interface *interface, const struct mac_addr *mac);
bool fib_has_address(const struct fib_interface *interface, const struct ip_addr *address);
/* Whether it is the Subnet-Router anycast address of one of its subnets, and no more than that. */
bool fib_has_anycast(const struct fib_interface *interface, const struct ip_addr *address);
/* From 0 to `address_count`: the link-local one comes last, and is NULL if it was among those. */
const struct ip_addr *fib_address_at(const struct fib_interface *interface, unsigned index);
/* The longest match that is resolved. */
fib_entry fib_resolved_match(const struct lpm *table, const uint8_t *key);
/* Where that leads, by the first path of each choice. */
fib_entry fib_first_path(const struct lpm *table, const uint8_t *key);
/* The header of `encap` as a packet that csid_step() can follow. */
struct csid_packet fib_encap_packet(const struct fib_encap *encap, struct csid_srh_buffer *srh);
/* As a csid_resolver would answer from these tables. */
bool fib_structure(const struct fib_tables *fib, const struct csid_addr *destination,
		   struct csid_sid *sid);
/* For an entry that leads into a policy: those of its first list. */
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

	return entry == FIB_NO_ROUTE ? NULL : fib_object(entry, FIB_ADJACENCY);
}

/* Likewise, for a packet's own destination. */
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

/* All zeros if none was learned, or it has expired by `now`. */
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

/* From a FIB_ENCAP entry to the header in force, or to a group of them. */
ALWAYS_INLINE fib_entry fib_current(fib_entry entry)
{
	return lpm_load(&((const struct fib_encap *)fib_object(entry, FIB_ENCAP))->current);
}

/* Whether packets go on as if this policy were not there (RFC 9256 8.2). */
ALWAYS_INLINE bool fib_policy_is_absent(fib_entry policy)
{
	fib_entry lists = fib_current(policy);

	return fib_kind(lists) == FIB_GROUP &&
	       fib_first_choice(fib_object(lists, FIB_GROUP)) == FIB_POLICY_ABSENT;
}

ALWAYS_INLINE struct fib_mac *fib_mac_in(const struct lpm *macs, const void *mac)
{
	uint8_t key[16] = {0};

	memcpy(key, mac, sizeof(struct mac_addr));

	fib_entry entry = lpm_lookup(macs, key);

	return entry == FIB_NO_ROUTE ? NULL : fib_object(entry, 0);
}
