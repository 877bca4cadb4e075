/*
 * What passes between a datapath instance and the code that runs it: callbacks, events and
 * counters.
 */
#pragma once

#include <rte_mbuf.h>

#include "drops.h"
#include "fib/shaper.h"

#define DATAPATH_BURST 64
#define REASSEMBLY_MBUFS 512 /* the most that one instance holds for reassembly */

/* The classes of packets that are punted to the kernel. Each has its own queue and rate limit. */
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

/*
 * The replies that the kernel expects, as learned from the packets that it sends. All workers share
 * it.
 */
struct punt_sessions {
	uint64_t dhcp_until[MAX_DEVICES];     /* until when a DHCP client waits for a reply */
	uint32_t fingerprints[PUNT_SESSIONS]; /* hashes of BFD and BGP sessions */
};

extern const struct punt_class_limit {
	const char *name;
	uint32_t rate; /* packets a second */
} punt_classes[PUNT_CLASS_COUNT];

/*
 * The counters add up: rx + originated = tx + consumed + all drops + the packets that wait for a
 * neighbor, for further fragments, or in a queue.
 */
struct datapath_stats {
	uint64_t rx[MAX_DEVICES];
	uint64_t tx[MAX_DEVICES];
	uint64_t drops[DROP_COUNT];
	uint64_t originated; /* replies, errors, solicitations, fragments and flooded copies */
	uint64_t consumed;   /* answered, learned from, fragmented or flooded */
	uint64_t errors_suppressed;
	uint64_t punted[PUNT_CLASS_COUNT]; /* also counted as consumed */
	uint64_t punt_limited[PUNT_CLASS_COUNT];
	uint64_t punt_overflowed[PUNT_CLASS_COUNT];
	uint64_t injected;     /* also counted as originated */
	uint64_t unverifiable; /* signed with a key whose secret is missing offline */
	uint64_t assumed;      /* sent offline to a host with no static neighbor */
};

enum datapath_event_kind {
	EVENT_NEIGHBOR_WANTED,      /* a packet waits for an unknown neighbor */
	EVENT_NEIGHBOR_UNCONFIRMED, /* an unknown neighbor has solicited one of our addresses */
	EVENT_NEIGHBOR_MOVED,       /* a known neighbor has announced a MAC unasked */
	EVENT_NEIGHBOR_CONFIRMED,   /* a known neighbor has answered a solicitation */
	EVENT_MAC_SEEN,
	EVENT_MAC_GONE, /* a MAC has moved from this port to behind the core */
	EVENT_PING_ANSWER,
	EVENT_PROBE_ANSWER,
};

/*
 * An event from a worker for the control thread. It holds no pointer, so a change of the tables
 * cannot invalidate it.
 */
struct datapath_event {
	uint64_t time;
	uint64_t delay; /* of a probe */
	/* a ping's identifier and sequence number, or a probe's sequence number */
	uint32_t ping_word;
	uint16_t slot; /* of a probe */
	uint16_t device;
	uint16_t vlan;
	struct ip_addr address;
	struct ip_addr quoted; /* the destination that a ping had when it met an error */
	struct mac_addr mac;
	uint8_t kind;
	uint8_t icmp_type;
	uint8_t icmp_code;
	uint8_t hop_limit;
	uint8_t drop; /* why a ping could not be sent */
};

#define ANNOUNCED_AT_ONCE 32

enum datapath_request_kind {
	REQUEST_SOLICIT,
	REQUEST_ANNOUNCE,
	REQUEST_PING
};

/* Asks a worker to send a packet of the node's own. */
struct datapath_request {
	enum datapath_request_kind kind;
	struct ip_addr target;
	uint16_t device; /* for all but pings to routable addresses */
	uint16_t vlan;
	/* the index of the first of ANNOUNCED_AT_ONCE addresses to announce */
	uint32_t first_address;
	bool to_mac; /* a solicitation that refreshes goes to the known MAC */
	struct mac_addr mac;
	uint32_t vrf; /* the VRF's serial number */
	uint32_t ping_word;
	uint16_t ping_size;
	uint8_t hop_limit; /* 0 for the default */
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

/* Callbacks by which `replay` learns what becomes of each received frame. */
struct datapath_observer {
	/* The fast path is about to send the frame, to `adjacency` unless that is NULL. */
	void (*will_send)(void *context, const struct rte_mbuf *mbuf, unsigned device,
			  const uint8_t *frame, const struct fib_adjacency *adjacency);
	/*
	 * The slow path takes the frame, possibly after will_send(). Returns the trace to report
	 * its steps to.
	 */
	struct trace *(*trace_of)(void *context, const struct rte_mbuf *mbuf);
	bool wants_every_step; /* makes every frame take the slow path from its start */
	void *context;
};

/* What the schedulers of all workers share; see qos/scheduler.h. */
struct scheduling {
	unsigned device_count;
	unsigned frame_limit;        /* the most frames that wait in the classes of one worker */
	uint8_t owners[MAX_DEVICES]; /* the worker that has the queues of a device with shapers */
	/* to each owner, with elements of SCHEDULING_ELEMENT bytes; NULL if there is one worker */
	struct rte_ring *rings[MAX_WORKERS][QOS_LEVELS];
	/* until when other frames must leave the room in a full device to a control frame */
	uint64_t reserved_until[MAX_DEVICES];
};

#define SCHEDULING_ELEMENT 16

struct datapath_options {
	struct rte_mempool *pool; /* each buffer holds datapath_frame_room() bytes; may be NULL */
	unsigned worker;          /* selects this instance's counters in the tables */
	uint64_t secret;          /* for the IDs of fragments; 0 makes a run repeatable */
	const char *variant;      /* from datapath_variant_at(); NULL for the best */
	bool any_mac;             /* take frames whatever their destination */
	bool one_flow;            /* always take the first of several paths */
	/* Takes over as many of the mbufs as it can send, from the first on. Returns how many. */
	unsigned (*send)(void *context, unsigned device, struct rte_mbuf **mbufs, unsigned count);
	/* Passes an event on. Returns false if nobody wanted it, or there was no room. */
	bool (*notify)(void *context, const struct datapath_event *event);
	/*
	 * Hands a frame to the kernel, on a tap or a VRF device. Returns whether it took the mbuf
	 * over. NULL if the node does not follow the kernel.
	 */
	bool (*punt)(void *context, enum punt_class class, unsigned device, uint32_t vrf_index,
		     struct rte_mbuf *mbuf);
	/* NULL offline, where the time of the captures is the time of day. */
	struct wall_time (*wall_clock)(void);
	struct punt_sessions *sessions; /* NULL unless `punt` is set */
	struct scheduling *scheduling;  /* NULL sends every frame at once, whatever the shapers */
	const struct datapath_observer *observer; /* may be NULL */
	void *context;
};
