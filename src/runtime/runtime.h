/* A node's devices and workers, as its control thread sees them. */
#pragma once

#include <pthread.h>
#include <rte_rcu_qsbr.h>

#include "datapath/datapath.h"
#include "port.h"

/* Events travel apart, so that a flood of one kind cannot push out another. */
enum lane {
	LANE_NEIGHBORS,
	LANE_STRANGERS,
	LANE_MACS,
	LANE_PINGS,
	LANE_COUNT
};

/* Frames for a device with fewer queues than there are workers. The first worker sends them. */
struct relay {
	struct rte_ring *ring;
	struct rte_mbuf *waiting[DATAPATH_BURST];
	unsigned count;
	uint64_t since;
	uint64_t unsent;
};

struct worker {
	struct runtime *runtime;
	struct datapath *dp;
	struct rte_ring *inbox; /* packets that other workers hand over */
	struct rte_ring *lanes[LANE_COUNT];
	pthread_t thread;
	unsigned index;
	unsigned cpu;
	bool is_running;
	unsigned source_count;
	struct {
		uint16_t device;
		uint16_t queue;
	} sources[CONFIG_MAX_DEVICES];
} __attribute__((aligned(128)));

struct runtime {
	const struct fib *fib;
	const struct tap_set *taps; /* one for each worker, or NULL */
	bool stopping;
	bool sleeps;
	bool spreads;
	bool has_relays;
	unsigned pings_waiting;
	struct rte_rcu_qsbr *readers;
	struct rte_ring *requests;
	unsigned port_count;
	unsigned worker_count;
	unsigned control_cpu;
	int numa_node;
	uint64_t started;
	uint64_t stopped;
	struct port ports[CONFIG_MAX_DEVICES];
	struct worker workers[CONFIG_MAX_WORKERS];
	struct relay relays[CONFIG_MAX_DEVICES];
};

/* Starts DPDK and the ports. NULL on failure. */
struct runtime *runtime_open(const struct config *config, bool verbose, char **error);
void runtime_close(struct runtime *runtime);

/* Compiles tables for these ports and workers, and takes `config` over. */
struct fib *runtime_compile(const struct runtime *runtime, struct config *config);

bool runtime_start(struct runtime *runtime, const struct fib *fib, char **error);
void runtime_stop(struct runtime *runtime);

/* Each returns once no worker can still see what was there before. */
void runtime_publish(struct runtime *runtime, const struct fib *fib);
void runtime_publish_taps(struct runtime *runtime, const struct tap_set *taps);
void runtime_synchronize(struct runtime *runtime);

/* Returns false if the workers are behind. */
bool runtime_request(struct runtime *runtime, const struct datapath_request *request);
/* Each worker has an equal share of `most`. */
unsigned runtime_events(struct runtime *runtime, enum lane lane, struct datapath_event *events,
			unsigned most);

struct datapath_stats runtime_stats(const struct runtime *runtime);
double runtime_seconds(const struct runtime *runtime);
unsigned runtime_mbufs_in_use(const struct runtime *runtime);

/* worker.c */
void *worker_main(void *worker);
/* After all workers have ended: counts and frees what is still on its way. */
void worker_drain(struct worker *worker);
