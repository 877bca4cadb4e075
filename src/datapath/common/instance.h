/* The state of one datapath instance. Only the files under src/datapath include this. */
#pragma once

#include "datapath/options.h"
#include "datapath/trace/capture_point.h"

#define HELD_LIMIT 256

/*
 * The slow path has a scratch buffer for the received packet, and one for each packet that another
 * causes in turn, such as an ICMP error and then its fragments.
 */
#define SCRATCH_LEVELS 6
#define SCRATCH_HEADROOM 16384U
#define MAX_FRAME (UINT16_MAX + 64U)

struct tx_queue {
	unsigned count;
	/* The fast path may add a whole burst to a queue that is one frame short of a burst. */
	struct rte_mbuf *mbufs[2 * DATAPATH_BURST];
};

/* A frame that waits for its neighbor's MAC, and is otherwise ready to be sent. */
struct held_frame {
	struct rte_mbuf *mbuf;
	uint64_t since;
	struct ip_addr neighbor;
	uint16_t device;
	uint16_t vlan;
	uint16_t from_device; /* the ingress port, in whose VRF an ICMP error is sent */
	uint16_t from_vlan;
	bool reports;
};

#define FIRST_FRAGMENTS 4096

/* The transport header of a first fragment, by which a filter judges the later fragments. */
struct first_fragment {
	uint64_t datagram; /* a keyed hash of the addresses and the fragment ID */
	uint32_t ports;
	uint16_t second;
	uint8_t protocol;
	bool has_ports;
};

struct datapath;
struct packet;

typedef void fast_path_fn(struct datapath *dp, unsigned device, struct rte_mbuf **mbufs,
			  unsigned count);

struct datapath {
	const struct fib_tables *fib;
	struct fib_counter *counters;
	const struct capture_points *capture_points;
	struct sampler *sampler; /* NULL while nothing is sampled */
	struct rte_mbuf *
		*sampled; /* the place in the burst of the packet that is being sampled, or NULL */
	uint64_t now;
	fast_path_fn *fast_path;
	void (*forward)(struct packet *pkt, fib_entry entry); /* see packet_send_on() */
	struct datapath_options options;
	struct datapath_stats stats;
	struct tx_queue queues[MAX_DEVICES];

	/* Token buckets for token_bucket_take(), each as the time at which it is full again. */
	uint64_t errors_full_at;
	uint64_t tunnel_errors_full_at;
	uint64_t wanted_neighbors_full_at;
	uint64_t unconfirmed_neighbors_full_at;
	/* the last row is for decapsulated packets */
	uint64_t punt_full_at[MAX_DEVICES + 1][PUNT_CLASS_COUNT];

	uint64_t control_answers_full_at;
	uint64_t mld_reports_full_at;
	uint64_t stamp_full_at;
	uint64_t oam_full_at;
	uint64_t next_poll;
	struct scheduler *scheduler;   /* NULL without `options.scheduling` */
	struct reassembly *reassembly; /* may be NULL */
	unsigned fragment_count;       /* the fragments that wait in `reassembly` */
	uint64_t fragmented;
	uint64_t fragment_secret;
	unsigned held_count;
	struct held_frame held[HELD_LIMIT];
	struct first_fragment first_fragments[FIRST_FRAGMENTS];
	struct trace_record traced;
	uint8_t scratch[SCRATCH_LEVELS][SCRATCH_HEADROOM + MAX_FRAME];
} __attribute__((aligned(128)));

/*
 * Adds to a counter that only this thread writes. The store is atomic, so that readers see whole
 * values, but needs no lock.
 */
ALWAYS_INLINE void count_up(uint64_t *counter, uint64_t amount)
{
	__atomic_store_n(counter, *counter + amount, __ATOMIC_RELAXED);
}

/*
 * count_up() for both halves of a counter in one vector store. Readers still see each half whole,
 * but ThreadSanitizer cannot know that.
 */
ALWAYS_INLINE void counter_add(struct fib_counter *counter, uint64_t packets, uint64_t bytes)
{
#ifdef __SANITIZE_THREAD__
	count_up(&counter->packets, packets);
	count_up(&counter->bytes, bytes);
#else
	typedef uint64_t pair __attribute__((vector_size(sizeof(*counter)), aligned(8)));

	*(pair *)counter += (pair){packets, bytes};
#endif
}

/*
 * The trace to which the slow path reports a received frame. NULL unless it is observed or sampled.
 */
ALWAYS_INLINE struct trace *observed_trace(struct datapath *dp, const struct rte_mbuf *mbuf)
{
	const struct datapath_observer *observer = dp->options.observer;

	if (UNLIKELY(dp->sampled) && *dp->sampled == mbuf)
		return &dp->traced.trace;
	return UNLIKELY(observer) ? observer->trace_of(observer->context, mbuf) : NULL;
}

/*
 * Takes a token from a bucket that holds `depth` and refills at `rate` a second. False if it is
 * empty.
 */
bool token_bucket_take(uint64_t *full_at, uint64_t now, uint32_t rate, uint32_t depth);
