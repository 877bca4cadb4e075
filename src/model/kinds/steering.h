/* How a MAC, a flood member or an attachment steers frames into the core. It is no kind itself. */
#pragma once

#include "model/change.h"

/* At most one of the three is set. */
struct steering_spec {
	struct spec_text policy;
	spec_inner segments; /* an inline policy */
	bool discards;
};

/* From derive(): uses the policy, and returns it. NULL if there is none. */
struct object *steering_use(struct change *change, const struct steering_spec *steering);
/* Appends "policy NAME" or "discard". `policy` is what steering_use() returned. */
void steering_describe(GString *out, const struct object *policy, enum version version);
