#pragma once

#include "config/section.h"
#include "model/kinds/policy.h"

/* The `segments`, `headend` and `source` of a route. */
void read_inline_policy(struct reader *r, node_ref route, node_ref headend, node_ref segments,
			node_ref lists, node_ref source, spec_inner *inner);
/* All but its name. */
void write_policy_lists(struct printer *p, const struct policy_spec *policy);
