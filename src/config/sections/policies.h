/* Reads and writes segment lists, which policies and routes share. */
#pragma once

#include "config/section.h"
#include "model/kinds/policy.h"

/* Reads the `segments`, `headend` and `source` of a route or another `user` as an inline policy. */
void read_inline_policy(struct reader *r, const struct fields *user, node_ref headend,
			node_ref segments, node_ref lists, node_ref source, spec_inner *inner);
/* Writes a policy's headend and lists. */
void write_policy_lists(struct printer *p, const struct policy_spec *policy);
