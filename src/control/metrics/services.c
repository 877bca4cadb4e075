#include "services.h"

#include <math.h>

#include "fib/counters.h"
#include "fib/kinds/filter.h"
#include "fib/kinds/policy.h"

static void write_rules(struct page *page, const struct state *state)
{
	static const char *const families[][2] = {
		{"filter_packets_total", "Packets that a rule matched."},
		{"filter_bytes_total", "Bytes of IP that a rule matched."},
		{"filter_policed_packets_total", "Packets that were over a rule's rate."}};

	for (unsigned which = 0; which < G_N_ELEMENTS(families); which++) {
		page_family(page, families[which][0], families[which][1]);
		FOR_EACH_OBJECT(object, state->model, KIND_FILTER) {
			const struct fib_filter *filter = fib_filter_of(object);

			FOR_EACH(rule, filter->rules, filter->rule_count) {
				uint32_t counter =
					which == 2 ? rule->policed_counter : rule->counter;
				struct fib_counter counts = counter_read(state->fib, counter);

				if (counter != FIB_NO_COUNTER)
					page_sample_of(page, "filter", filter->name, "rule",
						       rule - filter->rules + 1,
						       (double)(which == 1 ? counts.bytes
									   : counts.packets));
			}
		}
	}
}

static const char *const list_families[][2] = {
	{"list_up", "Whether a segment list is valid."},
	{"list_active", "Whether it carries its policy's traffic."},
	{"list_probes_total", "Probes sent along it."},
	{"list_answers_total", "Probes that came back."},
	{"list_failures_total", "Times that its probes stopped coming back."},
	{"list_loss_ratio", "The share of its last 64 probes that were lost."},
	{"list_delay_seconds", "Its probes' round trip, as a running mean."},
	{"list_jitter_seconds", "How much that differs from one to the next, likewise."}};

/* In the order of those. NAN where there is none. */
static double list_value(const struct object *policy, size_t list, unsigned which)
{
	fib_entry entry = fib_policy_list(policy, list);
	const struct monitor *m = list_monitor(entry);

	if (which < 2)
		return which ? fib_policy_uses(policy, list)
			     : condition_of(entry).health >= HEALTH_PENDING;
	if (!m)
		return NAN;
	return (double[]){(double)m->sent,
			  (double)m->answered,
			  (double)m->failures,
			  monitor_loss(m),
			  m->answered ? (double)m->delay / NS_PER_SECOND : NAN,
			  m->answered ? (double)m->jitter / NS_PER_SECOND : NAN}[which - 2];
}

static void write_lists(struct page *page, const struct model *model, unsigned which)
{
	page_family(page, list_families[which][0], list_families[which][1]);
	FOR_EACH_OBJECT(policy, model, KIND_POLICY) {
		const struct policy_value *value = policy->value;

		for (size_t i = 0;
		     policy_is_watched(policy_options(policy, NOW)) && i < value->list_count; i++) {
			double number = list_value(policy, i, which);

			if (!isnan(number))
				page_sample_of(page, "policy", value->name, "list", i + 1, number);
		}
		pace_step(page->pace);
	}
}

void services_write(struct page *page, const struct state *state)
{
	write_rules(page, state);
	page_family(page, "policy_up", "Whether a policy has a valid list.");
	FOR_EACH_OBJECT(policy, state->model, KIND_POLICY)
		page_sample(page, "policy", policy_name(policy),
			    condition_of(entry_of(policy)).health >= HEALTH_PENDING);
	for (unsigned which = 0; which < G_N_ELEMENTS(list_families); which++)
		write_lists(page, state->model, which);
}
