#include "filter.h"

#include "fib/counters.h"

static void set_policer(struct fib_rule *rule, const struct rule_spec *spec)
{
	rule->byte_cost =
		(8 * NS_PER_SECOND / 1000 << (POLICER_TICK_BITS + POLICER_COST_BITS)) / spec->kbps;
	rule->depth = MIN((u128)spec->burst_bytes * rule->byte_cost >> POLICER_COST_BITS,
			  POLICER_LONGEST_BACKLOG);
}

/* Finds the old rule whose counters a rule inherits: the next one that matches the same packets. */
static const struct fib_rule *find_earlier(const struct filter_spec *spec,
					   const struct fib_filter *old,
					   const struct rule_match *match, size_t *from)
{
	static const struct fib_rule none;

	for (size_t i = *from; old && i < old->rule_count; i++)
		if (rule_match_equal(&SPEC_ITEMS(spec->rules)[i].match, match)) {
			*from = i + 1;
			return &old->rules[i];
		}
	return &none;
}

static bool build(struct fib *fib, const struct model *model, const struct object *object,
		  void *out, const void *old_compiled)
{
	const struct filter_spec *spec = object->spec;
	const struct filter_value *value = object->value;
	const struct fib_filter *old =
		old_compiled ? fib_pointer(((const struct fib_object *)old_compiled)->entry, 0)
			     : NULL;
	struct fib_filter *filter = fib_alloc_lines(
		fib, sizeof(*filter) + SPEC_COUNT(spec->rules) * sizeof(struct fib_rule));
	size_t from = 0;

	(void)model;
	((struct fib_object *)out)->entry = (fib_entry)filter;
	if (!filter || !(filter->name = fib_copy_text(fib, object_name(object))))
		return false;
	SPEC_EACH(given, spec->rules) {
		const struct fib_rule *earlier =
			find_earlier(spec_in(object, VERSION_OLD), old, &given->match, &from);
		struct fib_rule *rule = &filter->rules[filter->rule_count];

		*rule = (struct fib_rule){
			counter_take(fib, earlier->counter, COUNTER_OF_OTHER),
			given->discards ? FIB_FILTERED
					: entry_of(value->policies[filter->rule_count]),
			.new_dscp = given->new_dscp, .sets_dscp = given->sets_dscp,
			.has_ports = rule_has_ports(&given->match)};
		filter->rule_count++;
		if (given->kbps) {
			rule->policed_counter =
				counter_take(fib, earlier->policed_counter, COUNTER_OF_OTHER);
			rule->policer = filter->policer_count++;
			set_policer(rule, given);
		}
		if (!rule->counter || (given->kbps && !rule->policed_counter))
			return false;
		yield_step(fib->yield);
	}
	return classifier_build(fib, &filter->classifier, spec);
}

static void destroy(struct fib *fib, void *compiled)
{
	struct fib_filter *filter = fib_pointer(((struct fib_object *)compiled)->entry, 0);

	if (!filter)
		return;
	FOR_EACH(rule, filter->rules, filter->rule_count) {
		counter_release(fib, rule->counter);
		counter_release(fib, rule->policed_counter);
	}
	classifier_clear(fib, &filter->classifier);
	pool_retire(fib->pool, (void *)filter->name);
	pool_retire(fib->pool, filter);
}

const struct fib_object_ops filter_fib_ops = {sizeof(struct fib_object), .build = build,
					      .destroy = destroy};
