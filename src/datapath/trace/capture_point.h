/*
 * Capture points copy frames and their traces from a worker to the control thread, for `trace` and
 * `capture`. A worker never waits for the reader: if no record is free, it counts the frame as
 * missed.
 */
#pragma once

#include <rte_mbuf.h>

#include "trace.h"

#define MAX_CAPTURE_POINTS 8
#define TRACE_SNAP_LEN 16384U
#define CAPTURE_ANY_DEVICE UINT32_MAX

enum capture_mode {
	CAPTURE_TRACES,
	CAPTURE_FRAMES,
	CAPTURE_DROPS,
	CAPTURE_OAM
};

struct trace_record {
	uint64_t time;
	uint32_t device;
	uint32_t len; /* on the wire; `frame` has at most TRACE_SNAP_LEN */
	bool outbound;
	struct trace trace;
	uint8_t frame[TRACE_SNAP_LEN];
};

/* Carries records from one worker to one reader. */
struct capture_point;

/* One worker's capture points. To change them, the control thread gives the worker a new struct. */
struct capture_points {
	unsigned count;
	struct capture_point *capture_points[MAX_CAPTURE_POINTS];
};

/* `filter` is a tcpdump expression, or empty. Returns NULL and sets `error`, to be freed. */
struct capture_point *capture_point_new(enum capture_mode mode, uint32_t device, const char *filter,
					unsigned workers, char **error);
void capture_point_free(struct capture_point *point);

/*
 * For the reader: returns the oldest record, or NULL. It returns the same one until
 * capture_point_release().
 */
const struct trace_record *capture_point_oldest(struct capture_point *point);
void capture_point_release(struct capture_point *point);
/* Matching packets for which no record was free. */
uint64_t capture_point_missed(const struct capture_point *point);

/*
 * For workers. capture_inbound() copies a received frame to the points that capture frames. It
 * returns a bit for each point that wants the frame's trace, and then starts `traced`.
 * capture_publish_trace() hands the finished trace to those points.
 */
unsigned capture_inbound(const struct capture_points *set, unsigned device,
			 const struct rte_mbuf *mbuf, uint64_t now, bool is_oam,
			 struct trace_record *traced);
void capture_publish_trace(const struct capture_points *set, unsigned listeners,
			   const struct trace_record *traced);
void capture_outbound(const struct capture_points *set, unsigned device,
		      const struct rte_mbuf *mbuf, uint64_t now, enum drop_reason drop);
