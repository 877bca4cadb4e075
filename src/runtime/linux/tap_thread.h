/*
 * The tap thread writes punted frames to the taps, and reads the frames that the kernel sends on
 * them. Workers reach it through rings, and so make no system call.
 */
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
	uint64_t refused; /* frames that the kernel did not take, as when a tap is down */
	struct punt_sessions sessions;
};

/* Returns NULL with `error` set if the thread cannot start. */
struct tap_thread *tap_thread_start(const int *taps, unsigned tap_count, struct rte_mempool *pool,
				    unsigned cpu, char **error);
/* Call these after the workers have stopped. Both accept NULL. */
void tap_thread_stop(struct tap_thread *tap_thread);
void tap_thread_free(struct tap_thread *tap_thread);

/*
 * Queues a frame for the kernel. Any worker may call it. Returns whether it has taken the mbuf
 * over.
 */
bool tap_thread_punt(struct tap_thread *tap_thread, enum punt_class class, unsigned device,
		     uint32_t vrf_index, struct rte_mbuf *mbuf);
/* Takes frames from the kernel, each with its device in `port`. Only one worker may call it. */
unsigned tap_thread_collect(struct tap_thread *tap_thread, struct rte_mbuf **mbufs, unsigned most);
