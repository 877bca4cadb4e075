#include "steering.h"

#include "policy.h"

struct object *steering_use(struct change *change, const struct steering_spec *steering)
{
	return change_use_named(change, KIND_POLICY, &steering->policy, USE_IDENTITY)
		       ?: change_use_shared(change, KIND_INLINE_POLICY, &steering->segments,
					    USE_IDENTITY);
}

void steering_describe(GString *out, const struct object *policy, enum version version)
{
	if (policy)
		g_string_append_printf(
			out, "policy %s",
			((const struct policy_value *)value_in(policy, version))->name);
	else
		g_string_append(out, "discard");
}
