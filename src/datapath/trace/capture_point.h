/* Watchers: copies of packets, and of what happened to them, for `trace` and `capture`. */
#pragma once

#include <rte_mbuf.h>

#include "trace.h"

#define WATCHER_LIMIT 8
#define TRACE_SNAP_LEN 16384U
#define WATCH_ANY_DEVICE UINT32_MAX

enum watcher_mode {
	WATCH_TRACE,
	WATCH_CAPTURE,
	WATCH_DROPS,
	WATCH_OAM
};

struct trace_record {
	uint64_t time;
	uint32_t device;
	uint32_t len; /* on the wire; `frame` has at most TRACE_SNAP_LEN */
	bool outbound;
	struct story story;
	uint8_t frame[TRACE_SNAP_LEN];
};

/* Between one worker and one reader. */
struct watcher;

/* One worker's watchers. Never changed once it has them. */
struct watcher_set {
	unsigned count;
	struct watcher *watchers[WATCHER_LIMIT];
};

/* `filter` is a tcpdump expression, or empty. Returns NULL and sets `error`, to be freed. */
struct watcher *watcher_new(enum watcher_mode mode, uint32_t device, const char *filter,
			    unsigned workers, char **error);
void watcher_free(struct watcher *watcher);

/* For the reader: the oldest record or NULL. It stays the same until it is given back. */
const struct trace_record *watcher_oldest(struct watcher *watcher);
void watcher_give_back(struct watcher *watcher);
/* Matching packets for which no record was free. */
uint64_t watcher_missed(const struct watcher *watcher);

/*
 * For workers. watcher_inbound() returns a bit for each watcher that wants to know what becomes of
 * the frame; if there is one, it starts `traced`, which watcher_publish() then hands to them.
 */
unsigned watcher_inbound(const struct watcher_set *set, unsigned device,
			 const struct rte_mbuf *mbuf, uint64_t now, bool is_oam,
			 struct trace_record *traced);
void watcher_publish(const struct watcher_set *set, unsigned listeners,
		     const struct trace_record *traced);
void watcher_outbound(const struct watcher_set *set, unsigned device, const struct rte_mbuf *mbuf,
		      uint64_t now, enum drop_reason drop);
