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
	bool keeps_to_cpu;        /* with DPDK's own threads */
	bool shares_memory;       /* with another process, which takes few files */
	GPtrArray *allowed;       /* the PCI devices' strings; may be NULL */
	const char *const *extra; /* arguments, ending with NULL; or NULL */
};

/* Here and throughout src/runtime, a failure sets `error` to a message that is to be freed. */
bool eal_start(const struct eal_options *options, char **error);
/* Closes the devices that are left. */
void eal_stop(void);

/* Sets `error`, with DPDK's log since the last call or log_forget(). Returns false. */
bool eal_fail(char **error, const char *format, ...) G_GNUC_PRINTF(2, 3);

size_t eal_pool_bytes(unsigned count, unsigned frame_room);
struct rte_mempool *eal_pool(unsigned count, unsigned frame_room, int numa_node, char **error);

/* pthread_create() on one CPU, with signals left to the thread that calls it. */
int eal_thread_on(unsigned cpu, pthread_t *thread, void *(*run)(void *), void *argument);
