/* One run of `trial`: opens the ports, and runs the tests for every workload and frame size. */
#pragma once

#include "plan.h"

/*
 * Returns the report, with whatever was measured even if `error` is set: the lists `results`,
 * `traffic` and `notices`, and the objects `device` and `tester` once the links were up.
 */
json_t *session_run(struct plan *plan, char **error);
