/* The datapath with no devices and no control thread, for `replay`, `trial` and the tests. */
#pragma once

#include "control/state.h"
#include "datapath/datapath.h"

#define OFFLINE_MBUFS 4096

typedef void offline_sink(void *context, unsigned device, const uint8_t *frame, uint32_t len);

struct offline {
	struct state state;
	struct rte_mempool *pool;
	struct datapath *dp;
	offline_sink *sink;
	void *context;
	const struct datapath_observer *observer; /* may be NULL */
	uint64_t now;
};

/* Calls state_load() for offline use, in which neighbors are never resolved. */
bool offline_load(struct state *state, const char *path, GBytes *text, unsigned workers,
		  char **error_text);
/* The port of that name; NULL with `error` set. */
const struct fib_interface *offline_port(const struct state *state, const char *name, char **error);
unsigned offline_frame_room(const struct state *state);
/*
 * Starts DPDK with no root and no huge pages, and returns a pool; or NULL. The pool fits `state`,
 * or any if that is NULL.
 */
struct rte_mempool *offline_start_dpdk(const struct state *state, bool verbose, char **error);

/* Starts the datapath. The caller has set `state`, `pool`, `sink` and `context`. */
void offline_open(struct offline *offline, const char *variant);
void offline_close(struct offline *offline);

/* A copy of a frame, in mbufs of up to `segment` bytes. NULL if the pool is empty. */
struct rte_mbuf *offline_mbuf(struct rte_mempool *pool, const uint8_t *frame, uint32_t len,
			      uint32_t segment);
/* Passes a burst through the datapath at `time`, or at the latest time so far if that is later. */
void offline_receive(struct offline *offline, unsigned device, struct rte_mbuf **mbufs,
		     unsigned count, uint64_t time);
/* Like offline_receive(), for a copy of one frame. */
void offline_feed(struct offline *offline, unsigned device, const GByteArray *frame, uint64_t time);
struct datapath_stats offline_stats(const struct offline *offline);
