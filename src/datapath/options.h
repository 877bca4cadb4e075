/* What passes between a datapath and whoever runs it. */
#pragma once

#include <rte_mbuf.h>

#include "drops.h"
#include "fib/tables.h"

#define DATAPATH_BURST 64
#define REASSEMBLY_MBUFS 512 /* that one datapath may hold */

/* Packets for the host. Each class has a queue of its own, and a rate for each device and worker.
 */
enum punt_class {
	PUNT_BFD,
	PUNT_ISIS,
	PUNT_BGP,
	PUNT_NEIGHBOR,
	PUNT_LINK,
	PUNT_NEW_SESSION,
	PUNT_OTHER,
	PUNT_SOLICITATION,
	PUNT_MULTICAST,
	PUNT_CLASS_COUNT
};

#define PUNT_BURST 512
#define PUNT_SESSIONS 65536

/* What the host's own packets tell of those that it expects. All workers share one. */
struct punt_sessions {
	uint64_t dhcp_until[MAX_DEVICES];     /* a DHCP client on this device waits for a reply */
	uint32_t fingerprints[PUNT_SESSIONS]; /* of BFD and BGP */
};

extern const struct punt_class_limit {
	const char *name;
	uint32_t rate; /* packets a second */
} punt_classes[PUNT_CLASS_COUNT];

/* rx + originated = tx + consumed + all drops + the packets that wait for a neighbor or for the
 * rest of their fragments. */
struct datapath_stats {
	uint64_t rx[MAX_DEVICES];
	uint64_t tx[MAX_DEVICES];
	uint64_t drops[DROP_COUNT];
	uint64_t originated; /* replies, errors, solicitations, fragments and flooded copies */
	uint64_t consumed;   /* answered, learned from, fragmented or flooded */
	uint64_t errors_suppressed;
	uint64_t punted[PUNT_CLASS_COUNT]; /* these count as consumed too */
	uint64_t punt_limited[PUNT_CLASS_COUNT];
	uint64_t punt_overflowed[PUNT_CLASS_COUNT];
	uint64_t injected;     /* and these as originated */
	uint64_t unverifiable; /* signed with a key whose secret is missing offline */
	uint64_t assumed;      /* sent offline to a host with no static neighbor */
};

enum datapath_event_kind {
	EVENT_NEIGHBOR_WANTED,      /* a packet waits for it */
	EVENT_NEIGHBOR_UNCONFIRMED, /* an unknown one asked for us */
	EVENT_NEIGHBOR_MOVED,       /* a known one gave a MAC unasked */
	EVENT_NEIGHBOR_CONFIRMED,   /* a known one answered */
	EVENT_MAC_SEEN,
	EVENT_MAC_GONE, /* from this port, to the core */
	EVENT_PING_ANSWER,
	EVENT_PROBE_ANSWER,
};

/* For whoever writes the tables. It holds no pointer, so no change can outdate it. */
struct datapath_event {
	uint64_t time;
	uint64_t delay;     /* of a probe */
	uint32_t ping_word; /* identifier and sequence number; for a probe the latter */
	uint16_t slot;      /* of a probe */
	uint16_t device;
	uint16_t vlan;
	struct ip_addr address;
	struct ip_addr quoted; /* the destination that a ping had when it met an error */
	struct mac_addr mac;
	uint8_t kind;
	uint8_t icmp_type;
	uint8_t icmp_code;
	uint8_t hop_limit;
	uint8_t drop; /* of a ping that never left */
};

#define ANNOUNCED_AT_ONCE 32

enum datapath_request_kind {
	REQUEST_SOLICIT,
	REQUEST_ANNOUNCE,
	REQUEST_PING
};

/* A packet that the node is to send of its own accord. */
struct datapath_request {
	enum datapath_request_kind kind;
	struct ip_addr target;
	uint16_t device; /* for all but pings to routable addresses */
	uint16_t vlan;
	uint32_t first_address; /* of those to announce; see ANNOUNCED_AT_ONCE */
	bool to_mac;            /* a solicitation that refreshes goes to the known MAC */
	struct mac_addr mac;
	uint32_t vrf; /* its serial number */
	uint32_t ping_word;
	uint16_t ping_size;
	uint8_t hop_limit; /* 0 for the usual one */
	struct ip_addr source;
	struct csid_list segments; /* may be empty */
};

struct probe_request {
	uint32_t slot;
	uint32_t sequence;
};

/* The time of day, for STAMP. */
struct wall_time {
	uint64_t nanoseconds; /* since 1970 */
	uint32_t error_us;    /* how far it may be from UTC */
	bool is_synchronized;
};

/* Learns what becomes of each received frame. For `replay`. */
struct datapath_observer {
	/* The fast path is about to send the frame, to `adjacency` unless that is NULL. */
	void (*will_send)(void *context, const struct rte_mbuf *mbuf, unsigned device,
			  const uint8_t *frame, const struct fib_adjacency *adjacency);
	/* The slow path takes the frame, even after will_send(), and tells this story the rest. */
	struct trace *(*trace_of)(void *context, const struct rte_mbuf *mbuf);
	bool wants_every_step; /* so every frame takes the slow path from its start */
	void *context;
};

struct datapath_options {
	struct rte_mempool *pool; /* each buffer holds datapath_frame_room() bytes; may be NULL */
	unsigned worker;          /* whose counters in the fib to use */
	uint64_t secret;          /* for the IDs of fragments; 0 makes a run repeatable */
	const char *variant;      /* from datapath_variant_at(); NULL for the best */
	bool any_mac;             /* take frames whatever their destination */
	bool one_flow;            /* every group gives its first path */
	/* Takes over the first of the mbufs, and returns how many. */
	unsigned (*send)(void *context, unsigned device, struct rte_mbuf **mbufs, unsigned count);
	/* Returns false if the event was of no use, or had no room. */
	bool (*notify)(void *context, const struct datapath_event *event);
	/* NULL if there is no host. Takes the frame over for a tap, or for a VRF device, if it can.
	 */
	bool (*punt)(void *context, enum punt_class class, unsigned device, uint32_t vrf_index,
		     struct rte_mbuf *mbuf);
	/* NULL offline, where the time of the captures is the time of day. */
	struct wall_time (*wall_clock)(void);
	struct punt_sessions *sessions;           /* NULL if there is no host */
	const struct datapath_observer *observer; /* may be NULL */
	void *context;
};
