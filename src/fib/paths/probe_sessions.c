#include "probe_sessions.h"

#define HISTORY 64U
#define SMOOTHING 16                    /* the gain of the running means (RFC 3550 6.4.1) */
#define LONGEST_PAUSE (100 * NS_PER_MS) /* how late a probe may have been sent */

struct probe_sessions {
	struct index index;
	TAILQ_HEAD(, probe_session) all;
	unsigned next_slot;
	uint32_t probes[FIB_PROBE_SLOTS];
	uint32_t by_slot[FIB_PROBE_SLOTS];
};

static void close_if_idle(struct fib *fib)
{
	if (!TAILQ_EMPTY(&fib->sessions->all))
		return;
	SHARED_STORE(fib->tables.probes, NULL);
	pool_retire(fib->pool, g_steal_pointer(&fib->sessions));
}

static struct probe_session *probe_session_new(struct fib *fib, const void *key, size_t size)
{
	struct probe_sessions *sessions = fib->sessions;
	struct probe_session *session = pool_alloc(fib->pool, sizeof(*session) + size);

	if (!session)
		return NULL;
	while (sessions->by_slot[sessions->next_slot])
		sessions->next_slot = (sessions->next_slot + 1) % FIB_PROBE_SLOTS;
	/* A random first sequence number keeps an off-path sender from forging answers. */
	*session = (struct probe_session){
		{.condition = {fib->tables.offline ? HEALTH_UP : HEALTH_PENDING}},
		.slot = sessions->next_slot,
		.next_sequence = g_random_int()};
	sessions->by_slot[session->slot] = low_address(session);
	index_add(&sessions->index, &session->entry, memcpy(session + 1, key, size), size);
	TAILQ_INSERT_TAIL(&sessions->all, session, peers);
	return session;
}

struct probe_session *probe_session_take(struct fib *fib, uint32_t policy,
					 const struct compressed_list *way)
{
	struct {
		uint32_t policy;
		struct csid_addr entries[CSID_MAX_ENTRIES];
	} key = {policy};
	size_t size = sizeof(policy) + way->entry_count * sizeof(*way->entries);

	if (!fib->sessions) {
		if (!(fib->sessions = pool_alloc(fib->pool, sizeof(*fib->sessions))))
			return NULL;
		TAILQ_INIT(&fib->sessions->all);
		SHARED_STORE(fib->tables.probes, fib->sessions->probes);
	}
	memcpy(key.entries, way->entries, size - sizeof(policy));

	struct index_node *found = index_find(&fib->sessions->index, &key, size);
	struct probe_session *session = found ? CONTAINER_OF(found, struct probe_session, entry)
					      : probe_session_new(fib, &key, size);

	if (session)
		session->users++;
	close_if_idle(fib);
	return session;
}

void probe_session_release(struct fib *fib, struct probe_session *session)
{
	if (!session || --session->users)
		return;
	fib->sessions->by_slot[session->slot] = 0;
	index_remove(&fib->sessions->index, &session->entry);
	TAILQ_REMOVE(&fib->sessions->all, session, peers);
	path_forget(&session->node);
	pool_release(fib->pool, session);
	close_if_idle(fib);
}

void probe_session_arm(struct fib *fib, struct probe_session *session,
		       const struct probe_spec *spec, const struct fib_probe *probe)
{
	session->interval = spec->interval_ms * NS_PER_MS;
	session->hold = spec->hold_ms * NS_PER_MS;
	session->misses = spec->misses;
	session->due = MIN(session->due, session->last_sent + session->interval);
	SHARED_STORE(fib->tables.probes[session->slot], low_address(probe));
}

void probe_session_disarm(struct fib *fib, const struct probe_session *session,
			  const struct fib_probe *probe)
{
	if (fib->tables.probes[session->slot] == low_address(probe))
		SHARED_STORE(fib->tables.probes[session->slot], 0);
}

/*
 * Takes a list down after too many misses. It counts probes and not time, so that a pause of this
 * node is never taken for a failure.
 */
static void judge(struct fib *fib, struct probe_session *session, uint64_t now)
{
	if (session->unanswered - (now < session->last_sent + session->interval / 2) <
		    session->misses ||
	    !session->unanswered)
		return;
	session->answering_since = 0;
	session->failures += session->node.condition.health == HEALTH_UP;
	path_report(fib, &session->node, (struct condition){HEALTH_DOWN});
}

/*
 * Schedules the next probe. Each session has its own phase, so that they do not all send at once.
 */
static void note_sent(struct probe_session *session, uint64_t now)
{
	uint64_t phase = session->interval * (uint16_t)(session->slot * 40503U) >> 16;

	session->due =
		session->sent ? session->due + session->interval : now + session->interval + phase;
	session->due = MAX(session->due, now + session->interval / 2);
	session->last_sent = now;
	session->history <<= 1;
	session->next_sequence++;
	session->unanswered++;
	session->sent++;
}

void probe_sessions_tick(struct fib *fib, uint64_t now, probe_sender *send, void *context)
{
	struct probe_session *session;

	if (!fib->sessions)
		return;
	TAILQ_FOREACH(session, &fib->sessions->all, peers) {
		if (!fib->tables.probes[session->slot])
			continue;
		judge(fib, session, now);
		if (now >= session->due && send(context, session->slot, session->next_sequence))
			note_sent(session, now);
	}
}

static uint64_t smooth(uint64_t mean, uint64_t sample)
{
	return mean + ((int64_t)sample - (int64_t)mean) / SMOOTHING;
}

static void note_delay(struct probe_session *session, uint64_t delay)
{
	if (!session->delay)
		session->delay = session->last_delay = session->least_delay = delay;
	session->jitter = smooth(session->jitter,
				 MAX(delay, session->last_delay) - MIN(delay, session->last_delay));
	session->delay = smooth(session->delay, delay);
	session->last_delay = delay;
	session->least_delay = MIN(session->least_delay, delay);
	session->most_delay = MAX(session->most_delay, delay);
}

void probe_sessions_take_answer(struct fib *fib, unsigned slot, uint32_t sequence, uint64_t delay,
				uint64_t now)
{
	struct probe_session *session = fib->sessions && slot < FIB_PROBE_SLOTS
						? low_pointer(fib->sessions->by_slot[slot])
						: NULL;
	uint32_t age = session ? session->next_sequence - 1 - sequence : 0;

	if (!session || age >= MIN(session->sent, HISTORY) || session->history >> age & 1)
		return;
	session->history |= 1ULL << age;
	session->unanswered = 0;
	session->answering_since = session->answering_since ?: now;
	session->answered++;
	/* If the system's clock was set while the probe was on its way, the delay says nothing. */
	if (delay &&
	    delay <= now - session->last_sent + (age + 1) * session->interval + LONGEST_PAUSE)
		note_delay(session, delay);
	if (!session->failures || now >= session->answering_since + session->hold)
		path_report(fib, &session->node, (struct condition){HEALTH_UP});
}

double probe_session_loss(const struct probe_session *session)
{
	unsigned known = MIN(session->sent, HISTORY),
		 waiting = MIN(session->delay / MAX(session->interval, 1) + 1, known);

	if (session->history)
		waiting = MIN(waiting, (unsigned)__builtin_ctzll(session->history));
	return known > waiting
		       ? 1 - __builtin_popcountll(session->history) / (double)(known - waiting)
		       : 0;
}
