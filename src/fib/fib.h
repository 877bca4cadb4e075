/*
 * A configuration compiled for forwarding. Workers only read it, but for their own counters. The
 * functions that change it are for one thread, and are safe while workers run.
 */
#pragma once

#include "config/config.h"
#include "csid/step.h"
#include "lpm.h"

#define FIB_ALIGNED __attribute__((aligned(POOL_ALIGN)))
#define FIB_MAX_NESTING 4 /* headers that one visit may push */
#define FIB_BUCKET_BITS 8
#define FIB_NO_COUNTER 0
#define NS_PER_SECOND 1000000000ULL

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
	FIB_LINK = 16, /* an interface: the destination is a neighbor there */
	FIB_OTHER = 32,
	FIB_KINDS = POOL_ALIGN - 1,

	FIB_NO_ROUTE = FIB_OTHER + POOL_ALIGN,
	FIB_DISCARD = FIB_OTHER + 2 * POOL_ALIGN,
	FIB_LOCAL = FIB_OTHER + 3 * POOL_ALIGN,
	FIB_UNKNOWN_FUNCTION = FIB_OTHER + 4 * POOL_ALIGN,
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
	bool steers;                               /* some route leads into a policy */
};

struct fib_interface {
	const struct config_port *config;
	struct fib_vrf *vrf;
	struct fib_interface **vlans; /* by VLAN ID; NULL on a port with none */
	struct fib_bridge *bridge;
	fib_entry xconnect;
	struct lpm neighbors[IP_FAMILIES]; /* to struct fib_adjacency */
	struct ip_addr link_local;
	struct mac_addr mac;
	uint16_t device;
	uint16_t vlan;
	uint16_t mtu;
	uint32_t counter; /* of a VLAN: received; the next one is for sent */
	bool edge;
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
	uint8_t state;
	bool pinned; /* a next hop, and not just a host that was heard of */
	struct fib_interface *interface;
	struct ip_addr address;
} FIB_ALIGNED;

struct fib_path {
	fib_entry entry;
	uint32_t weight;
};

/* Weighted paths with their backups. All routes with the same paths share one. */
struct fib_group {
	fib_entry buckets[1 << FIB_BUCKET_BITS];
	uint64_t salt;
	uint64_t in_use; /* a bit for each path */
	bool alive;
	uint8_t primary_count;
	uint8_t count;
	struct fib_path paths[];
};

/* The header that a segment list pushes. */
struct fib_encap {
	uint16_t size;
	uint32_t counter;
	fib_entry then; /* the route to its destination, kept up to date */
	const struct config_list *list;
	struct fib_encap *sibling; /* the next with the same destination */
	uint8_t header[] __attribute__((aligned(16)));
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
	FIB_STEP_NONE, /* MPLS and layer 2 */
};

struct fib_sid {
	uint8_t next_mask[16];
	uint8_t shuffle[16];                 /* the NEXT-CSID step, as source bytes */
	uint8_t kept[16];                    /* the bits that a REPLACE-CSID step leaves alone */
	uint8_t placing[16];                 /* where it puts the CSID */
	const fib_entry *then;               /* a table's root, or `target` */
	const fib_entry *decap[IP_FAMILIES]; /* likewise; NULL if it does not decapsulate those */
	uint32_t counter;
	uint16_t inner_vrf; /* where errors about a decapsulated packet go */
	uint8_t step;

	struct csid_layout layout;
	fib_entry target;
	const struct config_sid *config;
} FIB_ALIGNED;

struct fib_mac {
	fib_entry target; /* FIB_LINK for a local port, or else a policy */
	uint64_t seen;    /* nanoseconds */
	bool is_static;
};

struct fib_bridge {
	const struct config_bridge *config;
	struct lpm macs; /* to struct fib_mac */
	size_t learned;
	uint64_t lifetime; /* nanoseconds */
	uint64_t next_sweep;
	fib_entry *flood;
};

struct fib_options {
	const struct mac_addr *device_macs; /* NULL for fixed ones */
	unsigned workers;
	int numa_node;
	bool offline; /* nobody will resolve neighbors */
};

struct fib {
	struct config *config;
	struct fib_interface *devices[CONFIG_MAX_DEVICES];
	struct fib_interface *interfaces; /* these four are in the configuration's order */
	struct fib_vrf *vrfs;
	struct fib_sid *sids;
	struct fib_bridge *bridges;
	struct lpm domain; /* every locator and SID: what may not cross an edge port */
	struct fib_counter *counters[CONFIG_MAX_WORKERS];
	uint64_t seed;
	bool offline;

	/* The rest is the writer's alone. */
	struct pool *pool;
	struct fib_counter *inherited;
	size_t counter_count;
	unsigned workers;
	fib_entry (*policies)[2]; /* full and reduced, made when first used */
	GArray *targets;          /* the entry of each config_target, likewise */
	GTree *encaps;            /* the first of the siblings, by destination */
	GPtrArray *groups;
	GPtrArray *pinned;
	GArray *builtins;
	struct lpm_blocks blocks;
} FIB_ALIGNED;

/* Takes `config` over. */
struct fib *fib_compile(struct config *config, const struct fib_options *options);
void fib_free(struct fib *fib);

/* Adds a fault for each policy that leads back to itself or through too many others. */
void fib_find_loops(struct fib *fib, struct faults *faults);

/* NULL if the route may be set, or with `deleting` deleted; or else the reason. */
const char *fib_route_check(const struct fib *fib, const struct config_route *route, bool deleting);
/* Adds or replaces a route, or deletes one that has no target. */
void fib_route_set(struct fib *fib, const struct config_route *route);
/* The longest match with its prefix; false if there is none. */
bool fib_route_match(const struct fib *fib, uint32_t vrf, const struct ip_addr *addr,
		     struct ip_prefix *prefix, fib_entry *entry);

/* The adjacency of a neighbor, made if there is none. */
struct fib_adjacency *fib_neighbor_add(struct fib *fib, struct fib_interface *interface,
				       const struct ip_addr *address);
/* `mac` may be NULL to keep it. */
void fib_neighbor_set(struct fib_adjacency *adjacency, enum fib_neighbor_state state,
		      const struct mac_addr *mac);
void fib_neighbor_remove(struct fib *fib, struct fib_adjacency *adjacency);
void fib_link_set(struct fib *fib, unsigned device, bool up);
/* Moves traffic off dead paths and back to live ones. Call it after any of the changes above. */
void fib_refresh_paths(struct fib *fib);

/* Returns false if the table is full. */
bool fib_mac_learn(struct fib *fib, struct fib_interface *interface, const struct mac_addr *mac,
		   uint64_t now);
void fib_macs_expire(struct fib *fib, uint64_t now);
/* Copies the learned MACs that still have their port and bridge. */
void fib_macs_inherit(struct fib *fib, const struct fib *old);

struct fib_counter fib_count(const struct fib *fib, uint32_t counter);
uint32_t fib_policy_counter(const struct fib *fib, uint32_t policy);
/* Carries counts over by name. No worker may still use `old`. */
void fib_counters_inherit(struct fib *fib, const struct fib *old);

/* An address of ours to send from: the interface's, or else its VRF's. May be NULL. */
const struct ip_addr *fib_source(const struct fib_interface *interface, const struct ip_addr *to);
bool fib_has_address(const struct fib_interface *interface, const struct ip_addr *address);

const struct config_policy *fib_encap_policy(const struct fib *fib, const struct fib_encap *encap);
/* The header of `encap` as a packet that csid_step() can follow. */
struct csid_packet fib_encap_packet(const struct fib_encap *encap, struct csid_srh_buffer *srh);

/* The interface of a VLAN ID, or with 0 the device's own; NULL if there is none. */
ALWAYS_INLINE struct fib_interface *fib_interface_at(const struct fib *fib, unsigned device,
						     unsigned vlan)
{
	struct fib_interface *parent = fib->devices[device];

	if (!vlan)
		return parent;
	return parent->vlans ? parent->vlans[vlan] : NULL;
}

ALWAYS_INLINE bool fib_routes(const struct fib_interface *interface)
{
	return !interface->xconnect && !interface->bridge;
}

/* `address` has 16 readable bytes. NULL if the neighbor is unknown. */
ALWAYS_INLINE struct fib_adjacency *fib_neighbor(const struct fib_interface *interface,
						 enum ip_family family, const uint8_t *address)
{
	fib_entry entry = lpm_lookup(&interface->neighbors[family], address);

	return entry == FIB_NO_ROUTE ? NULL : fib_object(entry, FIB_ADJACENCY);
}

ALWAYS_INLINE fib_entry fib_choose(const struct fib_group *group, uint64_t flow_hash)
{
	return SHARED_LOAD(group->buckets[flow_hash * group->salt >> (64 - FIB_BUCKET_BITS)]);
}

ALWAYS_INLINE struct fib_mac *fib_mac_find(const struct fib_bridge *bridge, const void *mac)
{
	uint8_t key[16] = {0};

	memcpy(key, mac, sizeof(struct mac_addr));

	fib_entry entry = lpm_lookup(&bridge->macs, key);

	return entry == FIB_NO_ROUTE ? NULL : fib_object(entry, 0);
}
