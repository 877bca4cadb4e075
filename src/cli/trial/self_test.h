/* For `trial --self-test`: starts a second srv6fwd as the device under test, joined by memif. */
#pragma once

#include "plan.h"

struct self_test {
	char *directory;
	GPid forwarder; /* 0 while there is none */
	char *tester_devices[2];
};

/* Sets the plan's devices. The plan has one workload. Call self_test_stop() either way. */
bool self_test_start(struct self_test *test, struct plan *plan, char **error);
/* Stops the forwarder. Accepts a struct that is all zeros. */
void self_test_stop(struct self_test *test);
