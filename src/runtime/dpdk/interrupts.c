#include "interrupts.h"

#include <pthread.h>
#include <rte_alarm.h>
#include <unistd.h>

#include "base/basics.h"

#define TIMEOUT_US 1000000

static pthread_mutex_t hold_lock = PTHREAD_MUTEX_INITIALIZER;
static bool is_held;

static void wait_for_release(void *context G_GNUC_UNUSED)
{
	SHARED_STORE(is_held, true);
	pthread_mutex_lock(&hold_lock);
	SHARED_STORE(is_held, false);
	pthread_mutex_unlock(&hold_lock);
}

bool interrupts_hold(void)
{
	int64_t deadline = g_get_monotonic_time() + TIMEOUT_US;

	pthread_mutex_lock(&hold_lock);
	if (SHARED_LOAD(is_held) || rte_eal_alarm_set(1, wait_for_release, NULL) == 0)
		while (!SHARED_LOAD(is_held) && g_get_monotonic_time() < deadline)
			usleep(100);
	if (SHARED_LOAD(is_held))
		return true;
	interrupts_release();
	return false;
}

void interrupts_release(void)
{
	pthread_mutex_unlock(&hold_lock);
}
