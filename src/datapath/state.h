/* Inside src/datapath: what one instance keeps. */
#pragma once

#include "datapath.h"
#include "datapath/trace/watcher.h"

#define HELD_LIMIT 256

/* One for the received packet, and one for each packet that another may cause in turn. */
#define SCRATCH_LEVELS 6
#define SCRATCH_HEADROOM 16384U
#define MAX_FRAME (UINT16_MAX + 64U)

struct tx_queue {
	unsigned count;
	/* A burst may be added to a queue that is just short of a burst. */
	struct rte_mbuf *mbufs[2 * DATAPATH_BURST];
};

/* A frame that lacks only its destination MAC. */
struct held_frame {
	struct rte_mbuf *mbuf;
	uint64_t since;
	struct ip_addr neighbor;
	uint16_t device;
	uint16_t vlan;
	uint16_t from_device; /* whose VRF hears of a failure */
	uint16_t from_vlan;
	bool reports;
};

typedef void burst_fn(struct datapath *dp, unsigned device, struct rte_mbuf **mbufs,
		      unsigned count);
burst_fn burst_portable, burst_avx2;

struct datapath {
	const struct fib *fib;
	struct fib_counter *counters;
	const struct tap_set *taps;
	uint64_t now;
	burst_fn *burst;
	struct datapath_options options;
	struct datapath_stats stats;
	struct tx_queue queues[CONFIG_MAX_DEVICES];

	/* When each rate limit's bucket will be full again. */
	uint64_t errors_paid_until;
	uint64_t relays_paid_until;
	uint64_t wanted_paid_until;
	uint64_t met_paid_until;

	uint64_t next_poll;
	unsigned held_count;
	struct held_frame held[HELD_LIMIT];
	struct tap_record story;
	uint8_t scratch[SCRATCH_LEVELS][SCRATCH_HEADROOM + MAX_FRAME];
} __attribute__((aligned(128)));

/* One writer, so no locked instruction; atomic so that readers see whole values. */
ALWAYS_INLINE void count_up(uint64_t *counter, uint64_t amount)
{
	__atomic_store_n(counter, *counter + amount, __ATOMIC_RELAXED);
}

ALWAYS_INLINE void credit(struct fib_counter *counter, uint64_t packets, uint64_t bytes)
{
	count_up(&counter->packets, packets);
	count_up(&counter->bytes, bytes);
}

/* A token bucket of `rate` a second that holds `depth`. */
bool rate_allows(uint64_t *paid_until, uint64_t now, uint32_t rate, uint32_t depth);

void queue_frame(struct datapath *dp, unsigned device, struct rte_mbuf *mbuf);
void flush_queues(struct datapath *dp);
/* For a finished frame that cannot leave after all. */
void drop_frame(struct datapath *dp, unsigned device, struct rte_mbuf *mbuf,
		enum drop_reason reason);
