/* Taps: copies of packets, and of what happened to them, for `trace` and `capture`. */
#pragma once

#include <rte_mbuf.h>

#include "datapath/drops.h"

#define TAP_LIMIT 8
#define TAP_SNAP_LEN 16384U
#define TAP_ANY_DEVICE UINT32_MAX

enum tap_mode {
	TAP_TRACE,
	TAP_CAPTURE,
	TAP_DROPS
};

struct tap_record {
	uint64_t time;
	uint32_t device;
	uint32_t len; /* on the wire; `frame` has at most TAP_SNAP_LEN */
	bool outbound;
	enum drop_reason drop;
	size_t story_len;
	char story[4096]; /* a line for each step */
	uint8_t frame[TAP_SNAP_LEN];
};

/* Between one worker and one reader. */
struct tap;

/* One worker's taps. Never changed once it has them. */
struct tap_set {
	unsigned count;
	struct tap *taps[TAP_LIMIT];
};

/* `filter` is a tcpdump expression, or empty. Returns NULL and sets `error`, to be freed. */
struct tap *tap_new(enum tap_mode mode, uint32_t device, const char *filter, unsigned workers,
		    char **error);
void tap_free(struct tap *tap);

/* For the reader: the oldest record or NULL. It stays the same until it is given back. */
const struct tap_record *tap_oldest(struct tap *tap);
void tap_give_back(struct tap *tap);
/* Matching packets for which no record was free. */
uint64_t tap_missed(const struct tap *tap);

/*
 * For workers. tap_inbound() returns a bit for each tap that wants to know what becomes of the
 * frame; if there is one, it starts `story`, which tap_publish() then hands to them.
 */
unsigned tap_inbound(const struct tap_set *set, unsigned device, const struct rte_mbuf *mbuf,
		     uint64_t now, struct tap_record *story);
void tap_publish(const struct tap_set *set, unsigned listeners, const struct tap_record *story);
void tap_outbound(const struct tap_set *set, unsigned device, const struct rte_mbuf *mbuf,
		  uint64_t now, enum drop_reason drop);
void tap_note(struct tap_record *story, const char *format, ...)
	__attribute__((format(printf, 2, 3)));
