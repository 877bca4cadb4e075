/* Starting DPDK, so that nobody has to know its arguments. */
#pragma once

#include <pthread.h>
#include <rte_mempool.h>

#include "base/basics.h"

#define EAL_ANY_CPU UINT32_MAX

struct eal_options {
	uint32_t cpu; /* for the calling thread */
	size_t bytes; /* of mbufs */
	bool wants_huge_pages;
	bool telemetry;
	bool verbose;
	const char *const *devices; /* arguments; these two end with NULL, or are NULL */
	const char *const *extra;
};

/* Here and throughout src/runtime, a failure sets `error` to a message that is to be freed. */
bool eal_start(const struct eal_options *options, char **error);
void eal_stop(void);

/* Sets `error`, with DPDK's log since the last call or eal_forget_log(). Returns false. */
bool eal_fail(char **error, const char *format, ...) G_GNUC_PRINTF(2, 3);
void eal_forget_log(void);
/* Brings back what DPDK said as it started, for a device that it should have opened then. */
void eal_recall_start_log(void);

size_t eal_pool_bytes(unsigned count, unsigned frame_room);
struct rte_mempool *eal_pool(unsigned count, unsigned frame_room, int numa_node, char **error);

/* Nanoseconds on the time-stamp counter, starting at the wall clock. */
uint64_t eal_now(void);

/* pthread_create() on one CPU, with signals left to the thread that calls it. */
int eal_thread_on(unsigned cpu, pthread_t *thread, void *(*run)(void *), void *argument);
