/* Describes the device, the tester and the traffic, so that someone else can repeat a trial. */
#pragma once

#include "plan.h"

/* Returns an object with `device` and `tester`. The tester's links are up. */
json_t *testbed_describe(const struct plan *plan);
/* The flows of one direction of a workload, and the layouts of its frames both ways. */
json_t *testbed_traffic(const char *workload, unsigned direction, const struct stream *stream);
