/* The thread that carries frames between the workers and the taps, so that they make no system
 * call. */
#pragma once

#include <pthread.h>

#include "datapath/options.h"

#define COURIER_RING 1024
#define COURIER_MBUFS ((PUNT_CLASS_COUNT + 1) * COURIER_RING)

struct courier {
	struct rte_ring *inbound[PUNT_CLASS_COUNT];
	struct rte_ring *outbound;
	struct rte_mempool *pool;
	const int *taps; /* a descriptor for each device */
	unsigned tap_count;
	int vrf_socket;
	bool stopping;
	bool is_running;
	pthread_t thread;
	uint64_t refused; /* by the kernel, as when a tap is down */
	struct punt_sessions sessions;
};

/* NULL, with `error` set, if it cannot start. */
struct courier *courier_start(const int *taps, unsigned tap_count, struct rte_mempool *pool,
			      unsigned cpu, char **error);
/* Once the workers have stopped. Both accept NULL. */
void courier_stop(struct courier *courier);
void courier_free(struct courier *courier);

/* For any worker: a `punt`. */
bool courier_take(struct courier *courier, enum punt_class class, unsigned device,
		  uint32_t vrf_index, struct rte_mbuf *mbuf);
/* For one worker: the host's frames, each with its device in `port`. */
unsigned courier_collect(struct courier *courier, struct rte_mbuf **mbufs, unsigned most);
