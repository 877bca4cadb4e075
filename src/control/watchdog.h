/*
 * Feeds systemd's watchdog for as long as the control thread ticks and every worker polls. Ticks go
 * on in the pauses of a commit, so a long commit is not taken for a hang.
 */
#pragma once

#include "runtime/runtime.h"

struct watchdog {
	uint64_t interval; /* nanoseconds; 0 if there is no watchdog */
	uint64_t fed_at;
	bool has_warned;
};

void watchdog_start(struct watchdog *watchdog);
void watchdog_tick(struct watchdog *watchdog, const struct runtime *runtime, uint64_t now);
