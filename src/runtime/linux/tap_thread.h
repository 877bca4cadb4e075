/* The thread that carries frames between the workers and the taps, so that they make no system
 * call. */
#pragma once

#include <pthread.h>

#include "datapath/options.h"

#define TAP_RING 1024
#define TAP_THREAD_MBUFS ((PUNT_CLASS_COUNT + 1) * TAP_RING)

struct tap_thread {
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
struct tap_thread *tap_thread_start(const int *taps, unsigned tap_count, struct rte_mempool *pool,
				    unsigned cpu, char **error);
/* Once the workers have stopped. Both accept NULL. */
void tap_thread_stop(struct tap_thread *tap_thread);
void tap_thread_free(struct tap_thread *tap_thread);

/* For any worker: a `punt`. */
bool tap_thread_punt(struct tap_thread *tap_thread, enum punt_class class, unsigned device,
		     uint32_t vrf_index, struct rte_mbuf *mbuf);
/* For one worker: the host's frames, each with its device in `port`. */
unsigned tap_thread_collect(struct tap_thread *tap_thread, struct rte_mbuf **mbufs, unsigned most);
