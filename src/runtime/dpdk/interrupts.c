#include "interrupts.h"

#include <pthread.h>
#include <rte_alarm.h>
#include <unistd.h>

#include "base/basics.h"

#define PATIENCE_US 1000000

static pthread_mutex_t gate = PTHREAD_MUTEX_INITIALIZER;
static bool is_at_gate;

static void pass_gate(void *context G_GNUC_UNUSED)
{
	SHARED_STORE(is_at_gate, true);
	pthread_mutex_lock(&gate);
	SHARED_STORE(is_at_gate, false);
	pthread_mutex_unlock(&gate);
}

bool interrupts_hold(void)
{
	int64_t deadline = g_get_monotonic_time() + PATIENCE_US;

	pthread_mutex_lock(&gate);
	if (SHARED_LOAD(is_at_gate) || rte_eal_alarm_set(1, pass_gate, NULL) == 0)
		while (!SHARED_LOAD(is_at_gate) && g_get_monotonic_time() < deadline)
			usleep(100);
	if (SHARED_LOAD(is_at_gate))
		return true;
	interrupts_release();
	return false;
}

void interrupts_release(void)
{
	pthread_mutex_unlock(&gate);
}
