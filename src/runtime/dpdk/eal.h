/*
 * Starts and stops DPDK's environment (the EAL). It works out the EAL's arguments, so that users
 * need not know them.
 */
#pragma once

#include <pthread.h>
#include <rte_mempool.h>

#include "base/basics.h"

#define EAL_ANY_CPU UINT32_MAX

struct eal_options {
	uint32_t cpu; /* for the calling thread */
	size_t bytes; /* the memory that the mbufs need */
	bool wants_huge_pages;
	bool telemetry;
	bool verbose;
	bool keeps_to_cpu;        /* DPDK's own threads run on `cpu` too */
	bool shares_memory;       /* a peer maps our memory, and accepts only a few files */
	GPtrArray *allowed;       /* the PCI devices' strings; may be NULL */
	const char *const *extra; /* arguments, ending with NULL; or NULL */
};

/*
 * Starts DPDK. Like all functions under src/runtime, it sets `error` on a failure, and the caller
 * frees that.
 */
bool eal_start(const struct eal_options *options, char **error);
/* Closes the devices that are left. */
void eal_stop(void);

/*
 * Sets `error` to a message, followed by what DPDK has logged since the last call or log_forget().
 * Returns false.
 */
bool eal_fail(char **error, const char *format, ...) G_GNUC_PRINTF(2, 3);

size_t eal_pool_bytes(unsigned count, unsigned frame_room);
struct rte_mempool *eal_pool(unsigned count, unsigned frame_room, int numa_node, char **error);

/* pthread_create() for a thread that is pinned to one CPU and takes no signals. */
int eal_thread_on(unsigned cpu, pthread_t *thread, void *(*run)(void *), void *argument);
