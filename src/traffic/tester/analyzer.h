/*
 * The receiving side of a trial. It sorts each frame that returns into received, wrong or
 * duplicate (RFC 2544 10), and measures reordering (RFC 4737) and delay (RFC 8219 7.3).
 */
#pragma once

#include "histogram.h"
#include "ports.h"
#include "search.h"

#define MAX_SENDERS (TESTER_MAX_CPUS / 2)

/* The traffic of one direction. The receiving threads share it. */
struct stream {
	const GPtrArray *frames;   /* the last WORKLOAD_TAG_ROOM bytes of each become its tag */
	const GPtrArray *expected; /* for each, what should return (empty for nothing); or NULL */

	/* stream_begin() sets the rest. */
	uint16_t id;
	unsigned senders;
	bool has_several_receivers;
	uint8_t *seen; /* for each sender, a window of its sequence numbers that have returned */
};

/* What one receiving thread has seen. It starts as all zeros. */
struct analyzer {
	uint64_t received[DIRECTIONS];
	uint64_t
		returned; /* test frames of any sort; another thread may read this and `received` */
	uint64_t wrong;
	uint64_t duplicates;
	uint64_t reordered;
	struct order {
		uint32_t next_expected;
		uint32_t last_sequence;
		int32_t last_delay;
		bool has_last;
	} orders[DIRECTIONS][MAX_WORKERS][MAX_SENDERS]; /* the middle index is the queue */
	struct histogram delays;
	struct histogram variations; /* between frames that were sent one after the other */
};

/* Before and after each trial. `id` tells its frames from late ones of earlier trials. */
void stream_begin(struct stream *stream, uint16_t id, unsigned senders, unsigned receivers);
void stream_end(struct stream *stream);

/* `now` is in the ticks of a tag. Returns false for a frame that is not of this stream. */
bool analyzer_take(struct analyzer *analyzer, const struct stream *streams, unsigned direction,
		   unsigned queue, const struct rte_mbuf *mbuf, uint32_t now);
void analyzer_merge(struct analyzer *sum, const struct analyzer *other);
/* Fills in the counts and delays of `result`. */
void analyzer_report(const struct analyzer *analyzer, struct trial_result *result);
