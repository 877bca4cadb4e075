/* Gives the counters as JSON, for `show`, `run` and `replay`. */
#pragma once

#include <jansson.h>

#include "datapath/datapath.h"
#include "state.h"

json_t *report_stats(const struct state *state, const struct datapath_stats *stats, double seconds);

/* The packets and bytes of a SID, a policy or an inline policy. */
struct fib_counter report_traffic(const struct state *state, const struct object *object);
json_t *report_with_traffic(json_t *row, const struct state *state, const struct object *object);
/* The lowest path MTU that any of a policy's lists has learned, or 0. */
unsigned report_path_mtu(const struct object *policy, uint64_t now);
/* Packets received and sent on a port or VLAN. */
void report_port_counts(const struct state *state, const struct datapath_stats *stats,
			const struct object *port, uint64_t *rx, uint64_t *tx);

/* The row of a filter's rule. `index` counts from 0. */
json_t *report_rule(const struct state *state, const struct object *filter, size_t index);

/* Calls `visit` with how many there are of each thing that the node holds. */
void report_objects(const struct state *state,
		    void (*visit)(void *context, const char *what, uint64_t count), void *context);

/* Turns `text` into a JSON string, and frees it. */
json_t *report_string(GString *text);
/* A JSON number, or null for 0. */
json_t *report_positive(uint64_t number);
/* Turns microseconds since 1970 into a UTC time in the form of RFC 3339. */
json_t *report_time(int64_t time);

/* The keys under which the objects of a kind are counted. Each is NULL if they are not. */
struct kind_keys {
	enum kind kind;
	const char *total;    /* in the node's totals and metrics */
	const char *of_owner; /* in `show owners` */
};

extern const struct kind_keys report_kinds[];
