/*
 * The datapath takes a burst of received mbufs, forwards them, and queues them for their devices.
 * `run`, `replay`, `explain`, `bench` and the tests all use it.
 *
 * Ordinary packets take the fast path (fast/), which works on a whole burst a stage at a time. All
 * others take the slow path (slow/), which has every behavior in full and handles one packet at a
 * time. What both use is in common/. On a port that is full or shaped, qos/ decides what is sent.
 *
 * An instance belongs to one thread, and only the functions that say so may be called from another.
 */
#pragma once

#include "options.h"
#include "trace/trace.h"

struct datapath;
struct capture_points;
struct sampler;

/* The longest frame that a node with this MTU sends. */
unsigned datapath_frame_room(unsigned mtu);

/* Call it on the thread that will use the instance, so that its memory is on that NUMA node. */
struct datapath *datapath_new(const struct datapath_options *options);
void datapath_free(struct datapath *dp);
/* A `notify` callback that discards every event. */
bool datapath_ignore(void *context, const struct datapath_event *event);
/* Names the builds of the fast path that this CPU can run, the best first. NULL after the last. */
const char *datapath_variant_at(size_t index);
const char *datapath_variant(const struct datapath *dp);

/* Sets the tables, the capture points (or NULL) and the time in nanoseconds for later calls. */
void datapath_use(struct datapath *dp, const struct fib_tables *fib,
		  const struct capture_points *capture_points, uint64_t now);

/* Sets the sampler for later calls, or NULL. */
void datapath_use_sampler(struct datapath *dp, struct sampler *sampler);

/*
 * Takes over up to DATAPATH_BURST mbufs. Every frame that they cause is sent or queued before it
 * returns.
 */
void datapath_receive(struct datapath *dp, unsigned device, struct rte_mbuf **mbufs,
		      unsigned count);
/* Sends a solicitation, an announcement or a ping for the control thread. */
void datapath_request(struct datapath *dp, const struct datapath_request *request);
/* Sends one probe of a segment list for each request. */
void datapath_probe(struct datapath *dp, const struct probe_request *orders, unsigned count);
/*
 * Takes over frames that the kernel has sent on a tap, and sends each on the device in its `port`.
 */
void datapath_inject(struct datapath *dp, struct rte_mbuf **mbufs, unsigned count);

/* Where datapath_trace() puts a packet in. Exactly one field is set. */
struct trace_start {
	const struct fib_interface *port;
	const struct fib_vrf *vrf;
	const struct fib_sid *sid;
};

/* Runs a copy of an IP packet through the slow path, and reports each step to `trace`. */
void datapath_trace(struct datapath *dp, const struct trace_start *start, const uint8_t *packet,
		    unsigned len, struct trace *trace);

/*
 * Sends or drops the packets that wait for a neighbor, for fragments, or in a queue. Returns how
 * many the queues moved.
 */
unsigned datapath_poll(struct datapath *dp);
/* Drops every packet that waits, before a shutdown. */
void datapath_drain(struct datapath *dp);

/* Counts frames as received and dropped, for a caller that could not pass them in. */
void datapath_count_lost(struct datapath *dp, unsigned device, enum drop_reason reason,
			 unsigned count);

/* The frames that wait in a class of a port. It needs `scheduling`, and any thread may call it. */
unsigned datapath_queue_length(const struct datapath *dp, const struct fib_interface *port,
			       unsigned class);
/* Adds the instance's counters to `sum`. Any thread may call it. */
void datapath_add_stats(const struct datapath *dp, struct datapath_stats *sum);
void datapath_sum_stats(struct datapath_stats *sum, const struct datapath_stats *part);
uint64_t datapath_total(const uint64_t *counters, size_t count);
