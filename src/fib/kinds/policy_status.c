#include "policy_status.h"

#include "base/event_log.h"
#include "policy.h"

#define MOST_LISTS_NAMED 4

const char *const policy_state_names[] = {"down", "pending", "up"};

enum policy_state policy_state_of(fib_entry entry)
{
	struct condition condition = condition_of(entry);

	if (!condition_forwards(condition))
		return POLICY_DOWN;
	return condition.health == HEALTH_UP ? POLICY_UP : POLICY_PENDING;
}

static struct list_states states_of(const struct policy_lists *lists)
{
	struct list_states states = {0};

	for (unsigned i = 0; i < lists->count; i++) {
		states.up |= (uint32_t)(policy_state_of(lists->lists[i]) == POLICY_UP) << i;
		states.down |= (uint32_t)(policy_state_of(lists->lists[i]) == POLICY_DOWN) << i;
		states.in_use |= (uint32_t)policy_lists_use(lists, i) << i;
	}
	return states;
}

/* `which` has a bit for each list to be named. */
static void print_causes(GString *out, const struct policy_lists *lists, uint32_t which)
{
	for (unsigned named = 0; which; which &= which - 1, named++) {
		unsigned list = __builtin_ctz(which);

		if (named == MOST_LISTS_NAMED) {
			g_string_append_printf(out, "; and %d more lists",
					       __builtin_popcount(which));
			return;
		}
		if (lists->count > 1)
			g_string_append_printf(out, "%slist %u: ", named ? "; " : "", list + 1);
		g_string_append(out, list_cause(lists->lists[list]));
	}
}

static uint32_t all_of(const struct policy_lists *lists)
{
	return (1ULL << lists->count) - 1;
}

void policy_print_down_reason(GString *out, const struct policy_lists *lists)
{
	print_causes(out, lists, all_of(lists) & ~states_of(lists).up);
}

/* Logs an event, with the causes of the lists that have a bit in `which`. */
static void log_event(enum event_kind kind, const char *object, const char *state,
		      const struct policy_lists *lists, uint32_t which)
{
	g_autoptr(GString) cause = g_string_new(NULL);

	print_causes(cause, lists, which);
	event_log_add(kind, object, state, "%s", cause->str);
}

static void log_lists(const struct policy_lists *lists, uint32_t changed)
{
	for (; changed; changed &= changed - 1) {
		unsigned list = __builtin_ctz(changed);
		g_autofree char *name = g_strdup_printf("%u of %s", list + 1, lists->name);

		event_log_add(EVENT_OF_LIST, name,
			      policy_state_names[policy_state_of(lists->lists[list])], "%s",
			      list_cause(lists->lists[list]));
	}
}

/* `own` has a bit for each of the candidate's lists. */
static const char *candidate_state(struct list_states states, uint32_t own)
{
	if (!(own & ~states.down))
		return "down";
	return own & states.in_use ? "active" : "standby";
}

/*
 * Logs the candidates that changed. One that takes over is given the causes of the lists that
 * changed.
 */
static void log_candidates(const struct policy_status *status, struct list_states now,
			   uint32_t changed)
{
	const struct policy_lists *lists = status->lists;
	uint32_t own = 0;

	for (unsigned i = 0; i < lists->count; i++) {
		own |= 1U << i;
		if (i + 1 < lists->count && lists->preferences[i + 1] == lists->preferences[i])
			continue;
		if (strcmp(candidate_state(now, own), candidate_state(status->states, own)) != 0) {
			g_autofree char *name =
				g_strdup_printf("%u of %s", lists->preferences[i], lists->name);

			log_event(EVENT_OF_CANDIDATE, name, candidate_state(now, own), lists, (changed & own) ?: changed ?: own);
		}
		own = 0;
	}
}

/*
 * Logs what has changed. There may be a million inline policies, so for those only a failure and
 * its end are logged.
 */
static void report(struct status_reporter *reporter)
{
	struct policy_status *status = (struct policy_status *)reporter;
	const struct policy_lists *lists = status->lists;
	struct list_states now = states_of(lists);
	enum policy_state state = policy_state_of(lists->entry);
	uint32_t changed = (now.up ^ status->states.up) | (now.down ^ status->states.down);

	if (lists->count > 1 || list_probe_session(lists->lists[0]))
		log_lists(lists, status->is_named ? changed : now.down ^ status->states.down);
	if (lists->preferences)
		log_candidates(status, now, changed);
	status->states = now;
	if (state == status->state)
		return;
	if (status->is_named || state == POLICY_DOWN || status->state == POLICY_DOWN)
		log_event(EVENT_OF_POLICY, lists->name, policy_state_names[state], lists,
			  state == POLICY_DOWN ? all_of(lists) : now.in_use);
	status->state = state;
	status->since = g_get_real_time();
}

/* The status starts with no list down, so that only a list that starts down gives an event. */
void policy_status_start(struct fib *fib, struct policy_status *status,
			 const struct policy_lists *lists, struct policy_status *previous)
{
	status->reporter.report = report;
	status->lists = lists;
	status->states = states_of(lists);
	status->states.down = 0;
	status->state =
		previous ? previous->state : MAX(policy_state_of(lists->entry), POLICY_PENDING);
	status->since = previous ? previous->since : g_get_real_time();
	if (previous && previous->lists->count == lists->count)
		status->states = previous->states;
	if (previous)
		policy_status_stop(fib, previous);
	for (unsigned i = 0; i < lists->count; i++)
		list_set_status(lists->lists[i], &status->reporter);
	if (previous || states_of(lists).down)
		status_queue(fib, &status->reporter);
}

void policy_status_stop(struct fib *fib, struct policy_status *status)
{
	for (unsigned i = 0; status->lists && i < status->lists->count; i++)
		list_set_status(status->lists->lists[i], NULL);
	status_cancel(fib, &status->reporter);
	status->lists = NULL;
}
