#include "probe_sessions.h"

#define HISTORY 64U
#define SMOOTHING 16 /* as in RFC 3550 6.4.1 */
#define NS_PER_MS 1000000ULL
#define LONGEST_PAUSE (100 * NS_PER_MS) /* by which probes may have been sent late */

struct monitors {
	struct index index;
	TAILQ_HEAD(, monitor) all;
	unsigned next_slot;
	uint32_t probes[FIB_PROBE_SLOTS];
	uint32_t by_slot[FIB_PROBE_SLOTS];
};

static void close_if_idle(struct fib *fib)
{
	if (!TAILQ_EMPTY(&fib->monitors->all))
		return;
	SHARED_STORE(fib->tables.probes, NULL);
	pool_retire(fib->pool, g_steal_pointer(&fib->monitors));
}

static struct monitor *monitor_new(struct fib *fib, const void *key, size_t size)
{
	struct monitors *monitors = fib->monitors;
	struct monitor *monitor = pool_alloc(fib->pool, sizeof(*monitor) + size);

	if (!monitor)
		return NULL;
	while (monitors->by_slot[monitors->next_slot])
		monitors->next_slot = (monitors->next_slot + 1) % FIB_PROBE_SLOTS;
	/* Who has not seen the probes cannot guess an answer. */
	*monitor =
		(struct monitor){{.condition = {fib->tables.offline ? HEALTH_UP : HEALTH_PENDING}},
				 .slot = monitors->next_slot,
				 .next_sequence = g_random_int()};
	monitors->by_slot[monitor->slot] = low_address(monitor);
	index_add(&monitors->index, &monitor->entry, memcpy(monitor + 1, key, size), size);
	TAILQ_INSERT_TAIL(&monitors->all, monitor, peers);
	return monitor;
}

struct monitor *monitor_take(struct fib *fib, uint32_t policy, const struct compressed_list *way)
{
	struct {
		uint32_t policy;
		struct csid_addr entries[CSID_MAX_ENTRIES];
	} key = {policy};
	size_t size = sizeof(policy) + way->entry_count * sizeof(*way->entries);

	if (!fib->monitors) {
		if (!(fib->monitors = pool_alloc(fib->pool, sizeof(*fib->monitors))))
			return NULL;
		TAILQ_INIT(&fib->monitors->all);
		SHARED_STORE(fib->tables.probes, fib->monitors->probes);
	}
	memcpy(key.entries, way->entries, size - sizeof(policy));

	struct index_node *found = index_find(&fib->monitors->index, &key, size);
	struct monitor *monitor =
		found ? CONTAINER_OF(found, struct monitor, entry) : monitor_new(fib, &key, size);

	if (monitor)
		monitor->users++;
	close_if_idle(fib);
	return monitor;
}

void monitor_release(struct fib *fib, struct monitor *monitor)
{
	if (!monitor || --monitor->users)
		return;
	fib->monitors->by_slot[monitor->slot] = 0;
	index_remove(&fib->monitors->index, &monitor->entry);
	TAILQ_REMOVE(&fib->monitors->all, monitor, peers);
	path_forget(&monitor->node);
	pool_release(fib->pool, monitor);
	close_if_idle(fib);
}

void monitor_arm(struct fib *fib, struct monitor *monitor, const struct probe_spec *spec,
		 const struct fib_probe *probe)
{
	monitor->interval = spec->interval_ms * NS_PER_MS;
	monitor->hold = spec->hold_ms * NS_PER_MS;
	monitor->misses = spec->misses;
	monitor->due = MIN(monitor->due, monitor->last_sent + monitor->interval);
	SHARED_STORE(fib->tables.probes[monitor->slot], low_address(probe));
}

void monitor_disarm(struct fib *fib, const struct monitor *monitor, const struct fib_probe *probe)
{
	if (fib->tables.probes[monitor->slot] == low_address(probe))
		SHARED_STORE(fib->tables.probes[monitor->slot], 0);
}

/* By probes and not by time, so that a pause of our own is never taken for the path's. */
static void judge(struct fib *fib, struct monitor *monitor, uint64_t now)
{
	if (monitor->unanswered - (now < monitor->last_sent + monitor->interval / 2) <
		    monitor->misses ||
	    !monitor->unanswered)
		return;
	monitor->answering_since = 0;
	monitor->failures += monitor->node.condition.health == HEALTH_UP;
	path_report(fib, &monitor->node, (struct condition){HEALTH_DOWN}, false);
}

/* After the first, each has a phase of its own, so that lists do not all send at once. */
static void note_sent(struct monitor *monitor, uint64_t now)
{
	uint64_t phase = monitor->interval * (uint16_t)(monitor->slot * 40503U) >> 16;

	monitor->due =
		monitor->sent ? monitor->due + monitor->interval : now + monitor->interval + phase;
	monitor->due = MAX(monitor->due, now + monitor->interval / 2);
	monitor->last_sent = now;
	monitor->history <<= 1;
	monitor->next_sequence++;
	monitor->unanswered++;
	monitor->sent++;
}

void monitors_tick(struct fib *fib, uint64_t now, probe_sender *send, void *context)
{
	struct monitor *monitor;

	if (!fib->monitors)
		return;
	TAILQ_FOREACH(monitor, &fib->monitors->all, peers) {
		if (!fib->tables.probes[monitor->slot])
			continue;
		judge(fib, monitor, now);
		if (now >= monitor->due && send(context, monitor->slot, monitor->next_sequence))
			note_sent(monitor, now);
	}
}

static uint64_t smooth(uint64_t mean, uint64_t sample)
{
	return mean + ((int64_t)sample - (int64_t)mean) / SMOOTHING;
}

static void note_delay(struct monitor *monitor, uint64_t delay)
{
	if (!monitor->delay)
		monitor->delay = monitor->last_delay = monitor->least_delay = delay;
	monitor->jitter = smooth(monitor->jitter,
				 MAX(delay, monitor->last_delay) - MIN(delay, monitor->last_delay));
	monitor->delay = smooth(monitor->delay, delay);
	monitor->last_delay = delay;
	monitor->least_delay = MIN(monitor->least_delay, delay);
	monitor->most_delay = MAX(monitor->most_delay, delay);
}

void monitors_take_answer(struct fib *fib, unsigned slot, uint32_t sequence, uint64_t delay,
			  uint64_t now)
{
	struct monitor *monitor = fib->monitors && slot < FIB_PROBE_SLOTS
					  ? low_pointer(fib->monitors->by_slot[slot])
					  : NULL;
	uint32_t age = monitor ? monitor->next_sequence - 1 - sequence : 0;

	if (!monitor || age >= MIN(monitor->sent, HISTORY) || monitor->history >> age & 1)
		return;
	monitor->history |= 1ULL << age;
	monitor->unanswered = 0;
	monitor->answering_since = monitor->answering_since ?: now;
	monitor->answered++;
	/* If the system's clock was set while the probe was on its way, the delay says nothing. */
	if (delay &&
	    delay <= now - monitor->last_sent + (age + 1) * monitor->interval + LONGEST_PAUSE)
		note_delay(monitor, delay);
	if (!monitor->failures || now >= monitor->answering_since + monitor->hold)
		path_report(fib, &monitor->node, (struct condition){HEALTH_UP}, false);
}

double monitor_loss(const struct monitor *monitor)
{
	unsigned known = MIN(monitor->sent, HISTORY),
		 waiting = MIN(monitor->delay / MAX(monitor->interval, 1) + 1, known);

	if (monitor->history)
		waiting = MIN(waiting, (unsigned)__builtin_ctzll(monitor->history));
	return known > waiting
		       ? 1 - __builtin_popcountll(monitor->history) / (double)(known - waiting)
		       : 0;
}
