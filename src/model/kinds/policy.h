/* A policy, or the segments of a route, which all routes with equal ones share. */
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
	uint32_t preference; /* of its candidate path, whose lists stand together */
};

/* The names of inline policies have a hash of these bytes. */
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
	struct compressed_list *probe; /* the way that its probes take, if it has any */
};

struct policy_value {
	const char *name; /* for an inline one, its segments */
	struct compressed_list *lists;
	size_t list_count;
	struct object *hmac_key;
};

extern const struct kind_ops policy_kind, inline_policy_kind;
extern const char *const headend_names[HEADEND_COUNT];

/* The named ones, and then those inline. */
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

/* All zeros for an inline policy. */
const struct policy_options *policy_options(const struct object *policy, enum version version);

/* Whether it is judged as RFC 9256 5 says, and not as a next hop is. */
static inline bool policy_is_validated(const struct policy_options *options)
{
	return options->has_candidates || options->when_down || options->probe.interval_ms;
}

static inline bool headend_is_reduced(enum headend headend)
{
	return headend == HEADEND_ENCAPS_RED || headend == HEADEND_L2_RED ||
	       headend == HEADEND_INSERT_RED;
}

/* The source address of its headers; NULL if that is the node's. */
static inline const struct ip_addr *policy_source(const struct policy_spec *policy)
{
	return policy->has_source ? &((const struct sourced_policy_spec *)policy)->source : NULL;
}
