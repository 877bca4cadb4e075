/* The runtime's structures: the devices, the workers, and the rings between the threads. */
#pragma once

#include <pthread.h>
#include <rte_rcu_qsbr.h>

#include "datapath/datapath.h"
#include "linux/tap_thread.h"
#include "ports/eth_port.h"

/*
 * Each worker has a ring for each sort of event, so that a flood of one sort cannot crowd out
 * another.
 */
enum event_queue {
	QUEUE_NEIGHBORS,
	QUEUE_UNCONFIRMED,
	QUEUE_MACS,
	QUEUE_PINGS,
	QUEUE_PROBES,
	EVENT_QUEUES
};

/*
 * If a device has fewer transmit queues than there are workers, those without one put their frames
 * on this ring, and the first worker sends them.
 */
struct tx_forwarder {
	struct rte_ring *ring;
	struct rte_mbuf *waiting[DATAPATH_BURST];
	unsigned count;
	uint64_t since;
	uint64_t unsent;
};

#define LATE_POLL_STEPS 3 /* counts of gaps over 0.1, 1 and 10 ms */

struct poll_gaps {
	uint64_t longest;
	uint64_t late[LATE_POLL_STEPS];
};

struct worker {
	struct runtime *runtime;
	struct datapath *dp;
	struct rte_ring
		*inbox; /* the packets that other workers hand over; NULL without `spread` */
	struct rte_ring *event_queues[EVENT_QUEUES];
	pthread_t thread;
	/* The worker writes these often, so they are apart from `inbox`, which the others read. */
	struct poll_gaps gaps __rte_cache_aligned;
	uint64_t polled_at;
	uint64_t busy_ns; /* the time of the polls that found work */
	uint64_t handed_over;
	unsigned probes_sent; /* only the first worker sends any */
	unsigned index;
	unsigned cpu;
	bool is_running;
	unsigned rx_queue_count;
	struct rx_queue {
		uint16_t device;
		uint16_t queue;
		bool is_control;
	} * rx_queues;
} __attribute__((aligned(128)));

/* The RCU readers are the workers, by their indexes, and then the thread of `flow-export`. */
#define EXPORTER_READER(runtime) ((runtime)->worker_count)

struct runtime {
	const struct fib_tables *fib;
	const struct capture_points *capture_points; /* one for each worker, or NULL */
	struct sampler *samplers;                    /* one for each worker, or NULL */
	bool stopping;
	bool sleeps;
	bool spreads;
	bool has_tx_forwarders;
	bool has_idle_sends;
	bool has_recovery_thread;
	pthread_t recovery_thread;
	uint64_t next_idle_send; /* used by the first worker only */
	unsigned pings_waiting;
	unsigned probes_queued;
	struct rte_rcu_qsbr *readers;
	struct rte_ring *requests;
	/* Holds struct probe_request. Like `requests`, it goes to the first worker. */
	struct rte_ring *probes;
	struct tap_thread *tap_thread; /* NULL unless the node follows the kernel */
	unsigned port_count;
	unsigned worker_count;
	unsigned control_cpu;
	int numa_node;
	uint64_t started;
	uint64_t stopped;
	struct scheduling scheduling __rte_cache_aligned;
	struct eth_port ports[MAX_DEVICES];
	struct worker workers[MAX_WORKERS];
	struct tx_forwarder tx_forwarders[MAX_DEVICES];
};
