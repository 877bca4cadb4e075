/*
 * Finds the first rule of a filter that a packet matches. Each of the packet's six fields is looked
 * up to give the set of rules that allow its value, and the first rule that is in all six sets wins
 * (Lakshman and Stiliadis, 1998).
 */
#pragma once

#include "base/index.h"
#include "tables.h"

struct fib;
struct filter_spec;

/*
 * A port as a key of 32 bits. A packet without ports has the key 0, for which every rule is in the
 * set.
 */
#define CLASSIFIER_PORT(port) (1U << 31 | (uint32_t)(port) << 15)

/*
 * A bit for each rule. One more bit after the last rule is always set, and means that no rule
 * matches.
 */
struct rule_set {
	uint64_t summary; /* a bit for each word that is not 0 */
	uint64_t words[];
};

enum field {
	/* this and the next are each two fields, for the source and the destination */
	FIELD_ADDRESSES,
	FIELD_PORTS = FIELD_ADDRESSES + ENDS,
	FIELD_PROTOCOL = FIELD_PORTS + ENDS,
	FIELD_DSCP,
	FIELDS
};

/* Each trie and each array gives the address of a struct rule_set. */
struct classifier {
	struct lpm addresses[ENDS][IP_FAMILIES];
	struct lpm ports[ENDS];
	lpm_slot dscps[DSCP_VALUES];
	lpm_slot protocols[UINT8_MAX + 1];
	struct index sets; /* for the control thread, which shares equal sets */
};

/*
 * Fills in a `classifier` that is all zeros. Returns false if there is no memory. Call
 * classifier_clear() either way.
 */
bool classifier_build(struct fib *fib, struct classifier *classifier,
		      const struct filter_spec *filter);
void classifier_clear(struct fib *fib, struct classifier *classifier);

/*
 * Returns a bit for each word of rules that all six sets have some rule in. The sets are in
 * `found`, `stride` slots apart.
 */
ALWAYS_INLINE uint64_t classifier_summary(const lpm_slot *found, size_t stride)
{
	uint64_t summary = UINT64_MAX;

#pragma GCC unroll 6
	for (size_t field = 0; field < FIELDS; field++)
		summary &= ((const struct rule_set *)low_pointer(found[field * stride]))->summary;
	return summary;
}

/*
 * Tries the first word that `summary` has, and removes it. Returns whether it has set `rule`, which
 * is the number of rules if none matches.
 */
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
