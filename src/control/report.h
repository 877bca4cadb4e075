/* Counters and table rows as JSON, for `show`, `run` and `replay`. */
#pragma once

#include <jansson.h>

#include "datapath/datapath.h"

json_t *report_stats(const struct fib *fib, const struct datapath_stats *stats, double seconds);
json_t *report_sid(const struct fib *fib, const struct fib_sid *sid);
json_t *report_policy(const struct fib *fib, uint32_t policy);

/* Packets received and sent on a port or VLAN. */
void report_port_counts(const struct fib *fib, const struct datapath_stats *stats,
			const struct fib_interface *interface, uint64_t *rx, uint64_t *tx);

/* Takes `text` over. */
json_t *report_string(GString *text);
