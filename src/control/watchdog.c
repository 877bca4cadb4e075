#include "watchdog.h"

#include <systemd/sd-daemon.h>

#include "base/event_log.h"

#define FEEDS_PER_TIMEOUT 5

void watchdog_start(struct watchdog *watchdog)
{
	uint64_t timeout_us = 0;

	if (sd_watchdog_enabled(0, &timeout_us) > 0)
		watchdog->interval = timeout_us * 1000 / FEEDS_PER_TIMEOUT;
}

void watchdog_tick(struct watchdog *watchdog, const struct runtime *runtime, uint64_t now)
{
	if (!watchdog->interval || now < watchdog->fed_at + watchdog->interval)
		return;
	FOR_EACH(worker, runtime->workers, runtime->worker_count) {
		if (SHARED_LOAD(worker->polled_at) > watchdog->fed_at)
			continue;

		g_autofree char *name =
			watchdog->has_warned ? NULL : g_strdup_printf("%u", worker->index);

		if (name)
			event_log_add(EVENT_OF_WORKER, name, "stalled",
				      "it does not poll, so systemd's watchdog is not fed");
		watchdog->has_warned = true;
		return;
	}
	sd_notify(0, "WATCHDOG=1");
	*watchdog = (struct watchdog){watchdog->interval, now};
}
