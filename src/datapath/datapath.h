/* The datapath: a burst of mbufs in, bursts out. One instance belongs to one thread. */
#pragma once

#include "options.h"
#include "trace/trace.h"

struct datapath;
struct capture_points;

/* The longest frame that a node with this MTU sends. */
unsigned datapath_frame_room(unsigned mtu);

/* Call it on the thread that will use it, so that its memory is on that NUMA node. */
struct datapath *datapath_new(const struct datapath_options *options);
void datapath_free(struct datapath *dp);
/* A `notify` for where nobody listens. */
bool datapath_ignore(void *context, const struct datapath_event *event);
/* The kinds of vector code that this CPU can run, from the best to "portable", and then NULL. */
const char *datapath_variant_at(size_t index);
const char *datapath_variant(const struct datapath *dp);

/* Sets the tables, watchers (or NULL) and time in nanoseconds for the calls that follow. */
void datapath_use(struct datapath *dp, const struct fib_tables *fib,
		  const struct capture_points *capture_points, uint64_t now);

/* Takes over up to DATAPATH_BURST mbufs. All that they cause is sent before it returns. */
void datapath_receive(struct datapath *dp, unsigned device, struct rte_mbuf **mbufs,
		      unsigned count);
void datapath_request(struct datapath *dp, const struct datapath_request *request);
void datapath_probe(struct datapath *dp, const struct probe_request *orders, unsigned count);
/* Takes over frames of the host's, each with its device in `port`. */
void datapath_inject(struct datapath *dp, struct rte_mbuf **mbufs, unsigned count);

/* Where datapath_trace() puts a packet in. Just one is set. */
struct trace_start {
	const struct fib_interface *port;
	const struct fib_vrf *vrf;
	const struct fib_sid *sid;
};

/* Takes a copy of an IP packet through one visit, and tells `story` each step. */
void datapath_trace(struct datapath *dp, const struct trace_start *start, const uint8_t *packet,
		    unsigned len, struct trace *trace);

/* Sends or drops what waits. Returns whether some packets still wait for a neighbor. */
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
