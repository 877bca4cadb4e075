/* Where the probes of a segment list go, and how many a node may send. */
#pragma once

#include "policy.h"

/*
 * Turns a list's segments into those of its probes, which may be one more. With PROBE_ECHO it
 * leaves them as they are.
 */
enum probe_mode probe_route(const struct model *model, const struct probe_spec *probe,
			    const struct csid_addr *source, struct csid_sid *segments,
			    size_t *count);
void probes_check_limits(struct commit *commit);
