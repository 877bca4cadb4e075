/* The datapath with no devices and no control thread, for `replay`, `trial` and the tests. */
#pragma once

#include "datapath/datapath.h"

#define OFFLINE_MBUFS 4096

typedef void offline_sink(void *context, unsigned device, const uint8_t *frame, uint32_t len);

struct offline {
	struct fib *fib;
	struct rte_mempool *pool;
	struct datapath *dp;
	offline_sink *sink;
	void *context;
	uint64_t now;
};

/* Takes `config` over. */
struct fib *offline_compile(struct config *config, unsigned workers);
/* Starts DPDK with no root and no huge pages, and returns a pool for `config`; or NULL. */
struct rte_mempool *offline_start_dpdk(const struct config *config, bool verbose, char **error);

/* `offline` has its fib, pool, sink and context set. */
void offline_open(struct offline *offline, bool portable);
void offline_close(struct offline *offline);

/* A copy of a frame, in mbufs of up to `segment` bytes. NULL if the pool is empty. */
struct rte_mbuf *offline_mbuf(struct rte_mempool *pool, const uint8_t *frame, uint32_t len,
			      uint32_t segment);
/* The clock never goes back. */
void offline_receive(struct offline *offline, unsigned device, struct rte_mbuf **mbufs,
		     unsigned count, uint64_t time);
struct datapath_stats offline_stats(const struct offline *offline);
