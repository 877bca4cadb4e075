#include "services.h"

#include <math.h>

#include "fib/counters.h"
#include "fib/kinds/filter.h"
#include "fib/kinds/policy.h"

static const struct rule_family {
	const char *name;
	const char *help;
	bool is_policed;
	bool is_bytes;
} rule_families[] = {{"filter_packets_total", "Packets that a rule matched."},
		     {"filter_bytes_total", "Bytes of IP that a rule matched.", .is_bytes = true},
		     {"filter_policed_packets_total", "Packets that were over a rule's rate.",
		      .is_policed = true}};

static void write_rules(struct page *page, const struct state *state,
			const struct rule_family *family)
{
	page_family(page, family->name, family->help);
	FOR_EACH_OBJECT(object, state->model, KIND_FILTER) {
		const struct fib_filter *filter = fib_filter_of(object);

		FOR_EACH(rule, filter->rules, filter->rule_count) {
			uint32_t counter =
				family->is_policed ? rule->policed_counter : rule->counter;
			struct fib_counter counts = counter_read(state->fib, counter);

			if (counter != FIB_NO_COUNTER)
				page_sample_of(
					page, "filter", filter->name, "rule",
					rule - filter->rules + 1,
					(double)(family->is_bytes ? counts.bytes : counts.packets));
		}
	}
}

/* The figures of one segment list. One that does not apply is NAN, and gets no sample. */
struct list_figures {
	double up, active, probes, answers, failures, loss, delay, jitter;
};

#define FIGURE(member) offsetof(struct list_figures, member)

static const struct list_family {
	const char *name;
	const char *help;
	size_t figure;
} list_families[] = {
	{"list_up", "Whether a segment list is valid.", FIGURE(up)},
	{"list_active", "Whether it carries its policy's traffic.", FIGURE(active)},
	{"list_probes_total", "Probes sent along it.", FIGURE(probes)},
	{"list_answers_total", "Probes that came back.", FIGURE(answers)},
	{"list_failures_total", "Times that its probes stopped coming back.", FIGURE(failures)},
	{"list_loss_ratio", "The share of its last 64 probes that were lost.", FIGURE(loss)},
	{"list_delay_seconds", "Its probes' round trip, as a running mean.", FIGURE(delay)},
	{"list_jitter_seconds",
	 "How much the round trip differs between probes, as a running mean.", FIGURE(jitter)}};

static struct list_figures figures_of(const struct object *policy, size_t list)
{
	fib_entry entry = fib_policy_list(policy, list);
	const struct probe_session *m = list_probe_session(entry);

	return (struct list_figures){
		.up = condition_forwards(condition_of(entry)),
		.active = policy_lists_use(fib_policy_lists(policy), list),
		.probes = m ? (double)m->sent : NAN,
		.answers = m ? (double)m->answered : NAN,
		.failures = m ? (double)m->failures : NAN,
		.loss = m ? probe_session_loss(m) : NAN,
		.delay = m && m->delay ? (double)m->delay / NS_PER_SECOND : NAN,
		.jitter = m && m->delay ? (double)m->jitter / NS_PER_SECOND : NAN};
}

static void write_lists(struct page *page, const struct model *model,
			const struct list_family *family)
{
	page_family(page, family->name, family->help);
	FOR_EACH_OBJECT(policy, model, KIND_POLICY) {
		const struct policy_value *value = policy->value;

		for (size_t i = 0; policy_is_validated(policy_options(policy, VERSION_NEW)) &&
				   i < value->list_count;
		     i++) {
			struct list_figures figures = figures_of(policy, i);
			double number = *(double *)((char *)&figures + family->figure);

			if (!isnan(number))
				page_sample_of(page, "policy", value->name, "list", i + 1, number);
		}
		yield_step(page->yield);
	}
}

void services_write(struct page *page, const struct state *state)
{
	FOR_EACH(family, rule_families, G_N_ELEMENTS(rule_families))
		write_rules(page, state, family);
	page_family(page, "policy_up", "Whether a policy has a valid list.");
	FOR_EACH_OBJECT(policy, state->model, KIND_POLICY)
		page_sample(page, "policy", policy_name(policy),
			    condition_forwards(condition_of(entry_of(policy))));
	FOR_EACH(family, list_families, G_N_ELEMENTS(list_families))
		write_lists(page, state->model, family);
}
