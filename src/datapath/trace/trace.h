/*
 * The trace of one packet on the slow path: lines of text for `srv6fwd trace`, and steps for
 * `explain`, `replay` and sampling.
 */
#pragma once

#include "datapath/drops.h"
#include "fib/tables.h"

enum trace_step_kind {
	STEP_RECEIVED,
	STEP_FILTERED,
	STEP_LOOKED_UP,
	STEP_AT_SID,
	STEP_ADVANCED, /* to the next segment */
	STEP_POPPED,   /* PSP */
	STEP_AT_ADDRESS,
	STEP_ARRIVED, /* at the upper layer */
	STEP_DECAPSULATED,
	STEP_PUSHED,
	STEP_LABELLED,
	STEP_FRAGMENTED,
	STEP_FLOODED,
	STEP_NEXT_HOP,
	STEP_SENT, /* as a finished frame */
	STEP_DROPPED,
};

struct trace_step {
	enum trace_step_kind kind;
	union {
		const struct fib_sid *sid;
		const struct fib_vrf *vrf;
		uint8_t next_header;
		const char *policy;
		enum drop_reason reason;
		struct {
			const char *filter;
			size_t rule; /* from 1 */
		};
		struct {
			const struct fib_interface *port;
			const struct fib_adjacency
				*adjacency; /* NULL if the neighbor is not known yet */
			const struct ip_addr *neighbor;
		};
	};
	/*
	 * The packet at this step. `level` is 0 for a received packet, and one more than its
	 * cause's for an answer.
	 */
	const uint8_t *data;
	unsigned len;
	unsigned level;
};

struct trace {
	void (*listen)(void *context, const struct trace_step *step); /* may be NULL */
	void *context;
	bool has_no_text;
	enum drop_reason drop;
	size_t length;
	char text[4096]; /* a line for each step */
};

void trace_begin(struct trace *trace);
/* Appends a line to the text. A line that does not fit is left out. */
void trace_add_line(struct trace *trace, const char *format, ...) G_GNUC_PRINTF(2, 3);
