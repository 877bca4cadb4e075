/* A policy, or the segments of a route, which all routes with equal ones share. */
#pragma once

#include "structure.h"

enum headend {
	HEADEND_ENCAPS,
	HEADEND_ENCAPS_RED,
	HEADEND_L2,
	HEADEND_L2_RED,
	HEADEND_COUNT
};

struct list_spec {
	SPEC_LIST(struct structure_spec) segments;
	uint32_t weight;
};

struct policy_spec {
	struct spec_text name; /* none if it is inline */
	enum headend headend;
	SPEC_LIST(struct list_spec) lists;
};

struct compressed_list {
	uint32_t weight;
	uint32_t entry_count;
	struct csid_addr *entries; /* in path order */
	struct csid_addr ultimate;
};

struct policy_value {
	const char *name; /* for an inline one, its segments */
	struct compressed_list *lists;
	size_t list_count;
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

static inline bool headend_is_reduced(enum headend headend)
{
	return headend == HEADEND_ENCAPS_RED || headend == HEADEND_L2_RED;
}
