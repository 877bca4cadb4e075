/*
 * An SR policy (RFC 9256). An inline policy is the segments that are written in a route; all routes
 * with equal segments share one. The value has the compressed lists.
 */
#pragma once

#include "base/protocol.h"
#include "structure.h"

enum headend {
	HEADEND_ENCAPS,
	HEADEND_ENCAPS_RED,
	HEADEND_L2,
	HEADEND_L2_RED,
	HEADEND_INSERT,
	HEADEND_INSERT_RED,
	HEADEND_COUNT
};

struct list_spec {
	SPEC_LIST(struct structure_spec) segments;
	uint32_t weight;
	uint32_t preference; /* of its candidate path; the lists of one candidate are adjacent */
};

/* The name of an inline policy has a hash of these bytes, so changing the layout renames it. */
struct policy_spec {
	struct spec_text name; /* none if it is inline */
	uint8_t headend;       /* an enum headend */
	bool has_source;       /* it is the start of a struct sourced_policy_spec */
	SPEC_LIST(struct list_spec) lists;
};

/* The segments of a route that has a source address of its own. */
struct sourced_policy_spec {
	struct policy_spec policy;
	struct ip_addr source;
};

enum when_down {
	WHEN_DOWN_UNSAID,
	WHEN_DOWN_DROP,
	WHEN_DOWN_ROUTE
};

struct probe_spec {
	uint32_t interval_ms; /* 0 if there are no probes */
	uint32_t misses;
	uint32_t hold_ms;
	struct structure_spec end;
	struct csid_addr reflector;
	bool has_end;
	bool has_reflector;
};

struct policy_options {
	struct probe_spec probe;
	uint32_t hmac_key; /* 0 for none */
	enum when_down when_down;
	bool has_candidates;
	bool sets_dscp; /* the pipe model of RFC 2983 3.1 */
	uint8_t dscp;
};

struct named_policy_spec {
	struct policy_spec policy;
	struct policy_options options;
};

struct compressed_list {
	uint32_t weight;
	uint32_t entry_count;
	struct csid_addr *entries; /* in path order */
	struct csid_addr ultimate;
	uint32_t preference;
	enum probe_mode probe_mode;
	struct compressed_list *probe; /* the segments of its probes, or NULL */
};

struct policy_value {
	const char *name; /* for an inline one, its segments */
	struct compressed_list *lists;
	size_t list_count;
	struct object *hmac_key;
};

extern const struct kind_ops policy_kind, inline_policy_kind;
extern const char *const headend_names[HEADEND_COUNT];

/* Iterates over the named policies, and then the inline ones. */
#define FOR_EACH_POLICY(name, model) \
	for (enum kind name##_which = KIND_POLICY; name##_which <= KIND_INLINE_POLICY; \
	     name##_which++) \
		FOR_EACH_OBJECT(name, model, name##_which)

static inline const char *policy_name(const struct object *policy)
{
	return ((const struct policy_value *)policy->value)->name;
}

static inline bool headend_inserts(enum headend headend)
{
	return headend >= HEADEND_INSERT;
}

/* A policy's options. They are all zeros for an inline policy. */
const struct policy_options *policy_options(const struct object *policy, enum version version);

/* Whether the policy can become invalid (RFC 9256 5). Otherwise it acts like a plain next hop. */
static inline bool policy_is_validated(const struct policy_options *options)
{
	return options->has_candidates || options->when_down || options->probe.interval_ms;
}

static inline bool headend_is_reduced(enum headend headend)
{
	return headend == HEADEND_ENCAPS_RED || headend == HEADEND_L2_RED ||
	       headend == HEADEND_INSERT_RED;
}

/* The source address of the policy's headers, or NULL to use the node's. */
static inline const struct ip_addr *policy_source(const struct policy_spec *policy)
{
	return policy->has_source ? &((const struct sourced_policy_spec *)policy)->source : NULL;
}
