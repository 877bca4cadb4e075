/* A filter (an ACL) and its policers, as the workers see them. */
#pragma once

#include "classifier.h"

#define POLICER_TICK_BITS 8 /* a policer's clock counts 256ths of a nanosecond, and wraps */
#define POLICER_LONGEST_BACKLOG (3600 * NS_PER_SECOND << POLICER_TICK_BITS)
#define POLICER_COST_BITS 8

/* A token bucket, as the time at which it is full again. Any worker writes it. */
struct fib_policer {
	uint64_t full_at;
} FIB_ALIGNED;

struct fib_rule {
	uint32_t counter;
	lpm_slot verdict;         /* FIB_FILTERED, a policy, or 0 to accept */
	uint32_t policed_counter; /* FIB_NO_COUNTER if it does not police */
	uint8_t policer;
	uint8_t new_dscp;
	bool sets_dscp;
	bool has_ports;
	/* the time that one byte takes, in ticks with POLICER_COST_BITS of fraction */
	uint64_t byte_cost;
	uint64_t depth; /* the time that the burst size takes, in ticks */
};

struct fib_filter {
	uint32_t rule_count;
	uint32_t policer_count;
	const char *name;
	struct classifier classifier;
	struct fib_rule rules[] FIB_ALIGNED;
};
