/*
 * Finds the first rule that a packet matches. Each of its fields leads to the set of rules that
 * allow its value, and the first rule in all six sets is the one (Lakshman and Stiliadis, 1998).
 */
#pragma once

#include "base/index.h"
#include "tables.h"

struct fib;
struct filter_spec;

/* A port as a key of 32 bits. A packet that shows none has 0, which every rule allows. */
#define CLASSIFIER_PORT(port) (1U << 31 | (uint32_t)(port) << 15)

/* A bit for each rule, and one more that is always set. */
struct rule_set {
	uint64_t summary; /* a bit for each word that is not 0 */
	uint64_t words[];
};

enum field {
	FIELD_ADDRESSES, /* these two for each end */
	FIELD_PORTS = FIELD_ADDRESSES + ENDS,
	FIELD_PROTOCOL = FIELD_PORTS + ENDS,
	FIELD_DSCP,
	FIELDS
};

/* All of these lead to a struct rule_set. */
struct classifier {
	struct lpm addresses[ENDS][IP_FAMILIES];
	struct lpm ports[ENDS];
	lpm_slot dscps[DSCP_VALUES];
	lpm_slot protocols[UINT8_MAX + 1];
	struct index sets; /* the writer's; equal ones are one */
};

/* `classifier` is all zeros. Returns false if there is no memory. Clear it either way. */
bool classifier_build(struct fib *fib, struct classifier *classifier,
		      const struct filter_spec *filter);
void classifier_clear(struct fib *fib, struct classifier *classifier);

/* Each field's set is `stride` slots after the last. Returns a bit for each word that may have a
 * rule in all. */
ALWAYS_INLINE uint64_t classifier_summary(const lpm_slot *found, size_t stride)
{
	uint64_t summary = UINT64_MAX;

#pragma GCC unroll 6
	for (size_t field = 0; field < FIELDS; field++)
		summary &= ((const struct rule_set *)low_pointer(found[field * stride]))->summary;
	return summary;
}

/* Tries the first word of `summary`, and takes it off. If no rule matches, `rule` ends as the
 * number of rules. */
ALWAYS_INLINE bool classifier_try(const lpm_slot *found, size_t stride, uint64_t *summary,
				  uint32_t *rule)
{
	size_t at = __builtin_ctzll(*summary);
	uint64_t word = UINT64_MAX;

#pragma GCC unroll 6
	for (size_t field = 0; field < FIELDS; field++)
		word &= ((const struct rule_set *)low_pointer(found[field * stride]))->words[at];
	*summary &= *summary - 1;
	*rule = 64 * at + __builtin_ctzll(word | 1ULL << 63);
	return word;
}
