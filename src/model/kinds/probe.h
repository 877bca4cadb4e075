/* Works out the segments of a list's probes, and limits how many probes a node sends. */
#pragma once

#include "policy.h"

/*
 * Turns a list's segments into those of its probes, in place. The array needs room for one more. If
 * it returns PROBE_ECHO, the segments are unchanged.
 */
enum probe_mode probe_route(const struct model *model, const struct probe_spec *probe,
			    const struct csid_addr *source, struct csid_sid *segments,
			    size_t *count);
void probes_check_limits(struct commit *commit);
