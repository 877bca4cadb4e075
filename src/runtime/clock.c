#include "clock.h"

#include <rte_cycles.h>
#include <sys/timex.h>
#include <time.h>

/*
 * The time-stamp counter is quicker to read than the system's clock, but DPDK's estimate of its
 * rate may be off by 0.2%. So it only bridges the time between two readings of the system's clock.
 */
#define READINGS_A_SECOND 10000
#define UNKNOWN_ERROR_US 16000000 /* what Linux states for a clock that nothing sets */

static uint64_t cycles_between_readings, ns_per_cycle; /* ns_per_cycle has 32 bits of fraction */
static uint32_t error_us = UNKNOWN_ERROR_US;
static bool is_synchronized;

static uint64_t read_clock(clockid_t which)
{
	struct timespec time;

	clock_gettime(which, &time);
	return time.tv_sec * NS_PER_SECOND + time.tv_nsec;
}

void clock_start(void)
{
	cycles_between_readings = rte_get_tsc_hz() / READINGS_A_SECOND;
	ns_per_cycle = (NS_PER_SECOND << 32) / rte_get_tsc_hz();
}

uint64_t clock_now(void)
{
	static __thread struct {
		uint64_t cycles, reading, last;
	} own;
	uint64_t cycles = rte_rdtsc() - own.cycles;

	if (UNLIKELY(cycles >= cycles_between_readings)) {
		/*
		 * Read in this order, a pause between the two readings can make the time lag, but
		 * never run ahead.
		 */
		own.reading = read_clock(CLOCK_MONOTONIC);
		own.cycles = rte_rdtsc();
		cycles = 0;
	}
	return own.last = MAX(own.last, own.reading + (cycles * ns_per_cycle >> 32));
}

struct wall_time clock_wall(void)
{
	return (struct wall_time){read_clock(CLOCK_REALTIME), SHARED_LOAD(error_us),
				  SHARED_LOAD(is_synchronized)};
}

uint64_t clock_wall_at(uint64_t monotonic)
{
	static __thread uint64_t offset;
	uint64_t before = read_clock(CLOCK_MONOTONIC), wall = read_clock(CLOCK_REALTIME),
		 after = read_clock(CLOCK_MONOTONIC);

	/*
	 * The offset is renewed only when the clock has been set, so that converted times keep
	 * their order.
	 */
	if (wall - offset < before || wall - offset > after)
		offset = wall - (before + after) / 2;
	return monotonic + offset;
}

void clock_refresh(void)
{
	static uint64_t next;
	struct timex state = {0};

	if (clock_now() < next)
		return;
	next = clock_now() + NS_PER_SECOND;

	int result = adjtimex(&state);

	/* Use the maximum error, since not every NTP daemon sets the estimated one. */
	SHARED_STORE(error_us,
		     result < 0 ? UNKNOWN_ERROR_US : CLAMP(state.maxerror, 1, UNKNOWN_ERROR_US));
	SHARED_STORE(is_synchronized, result >= 0 && result != TIME_ERROR);
}
