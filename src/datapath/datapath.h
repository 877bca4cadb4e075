/* The datapath: a burst of mbufs in, bursts out. One instance belongs to one thread. */
#pragma once

#include <rte_mbuf.h>

#include "drops.h"
#include "fib/fib.h"

#define DATAPATH_BURST 64

/* rx + originated = tx + consumed + all drops + the packets that wait for a neighbor. */
struct datapath_stats {
	uint64_t rx[CONFIG_MAX_DEVICES];
	uint64_t tx[CONFIG_MAX_DEVICES];
	uint64_t drops[DROP_COUNT];
	uint64_t originated; /* replies, errors, solicitations, fragments and flooded copies */
	uint64_t consumed;   /* answered, learned from, fragmented or flooded */
	uint64_t errors_suppressed;
	uint64_t assumed; /* sent offline to a host with no static neighbor */
};

enum datapath_event_kind {
	EVENT_NEIGHBOR_WANTED,    /* a packet waits for it */
	EVENT_NEIGHBOR_MET,       /* an unknown one asked for us */
	EVENT_NEIGHBOR_MOVED,     /* a known one gave a MAC unasked */
	EVENT_NEIGHBOR_CONFIRMED, /* a known one answered */
	EVENT_MAC_SEEN,
	EVENT_PING_ANSWER,
};

/* For whoever writes the tables. It holds no pointer, so a reload cannot outdate it. */
struct datapath_event {
	uint64_t time;
	uint32_t ping_word; /* identifier and sequence number */
	uint16_t device;
	uint16_t vlan;
	struct ip_addr address;
	struct mac_addr mac;
	uint8_t kind;
	uint8_t icmp_type;
	uint8_t icmp_code;
	uint8_t hop_limit;
	uint8_t drop; /* of a ping that never left */
};

enum datapath_request_kind {
	REQUEST_SOLICIT,
	REQUEST_PING
};

/* A packet that the node is to send of its own accord. */
struct datapath_request {
	enum datapath_request_kind kind;
	struct ip_addr target;
	uint16_t device; /* solicitations, and pings to link-local addresses */
	uint16_t vlan;
	bool to_mac; /* a solicitation that refreshes goes to the known MAC */
	struct mac_addr mac;
	uint32_t vrf;
	uint32_t ping_word;
	uint16_t ping_size;
	struct ip_addr source;
	struct csid_list segments; /* may be empty */
};

struct datapath_options {
	struct rte_mempool *pool; /* each buffer holds datapath_frame_room() bytes */
	unsigned worker;          /* whose counters in the fib to use */
	bool any_mac;             /* take frames whatever their destination */
	bool portable;            /* leave out the vector code */
	/* Takes over the first of the mbufs, and returns how many. */
	unsigned (*send)(void *context, unsigned device, struct rte_mbuf **mbufs, unsigned count);
	/* Returns false if the event was of no use, or had no room. */
	bool (*notify)(void *context, const struct datapath_event *event);
	void *context;
};

struct datapath;
struct tap_set;

/* The longest frame that a configuration lets the node send. */
unsigned datapath_frame_room(const struct config *config);

/* Call it on the thread that will use it, so that its memory is on that NUMA node. */
struct datapath *datapath_new(const struct datapath_options *options);
void datapath_free(struct datapath *dp);
/* "avx2" or "portable" */
const char *datapath_variant(const struct datapath *dp);

/* Sets the tables, taps (or NULL) and time in nanoseconds for the calls that follow. */
void datapath_use(struct datapath *dp, const struct fib *fib, const struct tap_set *taps,
		  uint64_t now);

/* Takes over up to DATAPATH_BURST mbufs. All that they cause is sent before it returns. */
void datapath_receive(struct datapath *dp, unsigned device, struct rte_mbuf **mbufs,
		      unsigned count);
void datapath_request(struct datapath *dp, const struct datapath_request *request);

/* Sends or drops the packets that wait for a neighbor. Returns whether some still do. */
bool datapath_poll(struct datapath *dp);
/* Drops them all. */
void datapath_drain(struct datapath *dp);

/* Counts frames that the caller received and could not pass on. */
void datapath_count_lost(struct datapath *dp, unsigned device, enum drop_reason reason,
			 unsigned count);

/* Adds this instance's counters to `sum`. Any thread may call it. */
void datapath_add_stats(const struct datapath *dp, struct datapath_stats *sum);
void datapath_sum_stats(struct datapath_stats *sum, const struct datapath_stats *part);
uint64_t datapath_total(const uint64_t *counters, size_t count);
