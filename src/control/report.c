#include "report.h"

#include "fib/counters.h"
#include "fib/kinds/filter.h"
#include "fib/kinds/policy.h"
#include "fib/kinds/port.h"
#include "fib/kinds/sid.h"
#include "model/kinds/policy.h"

json_t *report_string(GString *text)
{
	json_t *string = json_string(text->str);

	g_string_free(text, true);
	return string;
}

json_t *report_positive(uint64_t number)
{
	return number ? json_integer((json_int_t)number) : json_null();
}

json_t *report_time(int64_t time)
{
	char text[sizeof("1970-01-01T00:00:00")];
	struct tm fields;

	strftime(text, sizeof(text), "%FT%T", gmtime_r(&(time_t){time / G_USEC_PER_SEC}, &fields));
	return json_sprintf("%s.%06dZ", text, (int)(time % G_USEC_PER_SEC));
}

struct fib_counter report_traffic(const struct state *state, const struct object *object)
{
	return counter_read(state->fib, object->kind == KIND_SID ? fib_sid_of(object)->counter
								 : fib_policy_counter(object));
}

json_t *report_with_traffic(json_t *row, const struct state *state, const struct object *object)
{
	struct fib_counter counter = report_traffic(state, object);

	json_object_set_new(row, "packets", json_integer((json_int_t)counter.packets));
	json_object_set_new(row, "bytes", json_integer((json_int_t)counter.bytes));
	yield_step(state->model->yield);
	return row;
}

unsigned report_path_mtu(const struct object *policy, uint64_t now)
{
	unsigned least = 0;

	for (size_t i = 0; i < ((const struct policy_value *)policy->value)->list_count; i++) {
		unsigned mtu = fib_policy_path_mtu(policy, i, now).mtu;

		least = mtu && (!least || mtu < least) ? mtu : least;
	}
	return least;
}

void report_port_counts(const struct state *state, const struct datapath_stats *stats,
			const struct object *port, uint64_t *rx, uint64_t *tx)
{
	const struct fib_interface *interface = fib_port(port);

	*rx = interface->vlan ? counter_read(state->fib, interface->rx_counter).packets
			      : stats->rx[interface->device];
	*tx = interface->vlan ? counter_read(state->fib, interface->tx_counter).packets
			      : stats->tx[interface->device];
}

json_t *report_rule(const struct state *state, const struct object *filter, size_t index)
{
	const struct rule_spec *spec =
		&SPEC_ITEMS(((const struct filter_spec *)filter->spec)->rules)[index];
	const struct fib_rule *rule = &fib_filter_of(filter)->rules[index];
	struct fib_counter matched = counter_read(state->fib, rule->counter);
	GString *match = g_string_new(NULL), *action = g_string_new(NULL);

	print_rule_match(match, &spec->match);
	print_rule_action(action, spec);
	yield_step(state->model->yield);
	return json_pack("{s:s, s:I, s:o, s:o, s:I, s:I, s:o, s:s}", "name", object_name(filter),
			 "rule", (json_int_t)index + 1, "match", report_string(match), "action",
			 report_string(action), "packets", (json_int_t)matched.packets, "bytes",
			 (json_int_t)matched.bytes, "policed",
			 spec->kbps ? json_integer((json_int_t)counter_read(state->fib,
									    rule->policed_counter)
							   .packets)
				    : json_null(),
			 "owner", filter->owner->name);
}

const struct kind_keys report_kinds[] = {
	{KIND_SID, "sids", "sids"},
	{KIND_POLICY, "policies", "policies"},
	{KIND_PORT, "ports", "ports"},
	{KIND_NEIGHBOR, "static_neighbors", "neighbors"},
	{KIND_LOCATOR, "locators", "locators"},
	{KIND_BRIDGE, "bridges", "bridges"},
	{KIND_ATTACHMENT, "attachments", "attachments"},
	{KIND_ETHERNET_SEGMENT, "ethernet_segments", "ethernet_segments"},
	{KIND_MAC, "macs", "macs"},
	{KIND_FLOOD, "floods", "floods"},
	{KIND_FILTER, "filters", "filters"},
	{KIND_HMAC_KEY, "hmac_keys", "hmac_keys"},
	{KIND_QOS_PROFILE, "qos_profiles", "qos_profiles"},
	{KIND_NEXTHOP_GROUP, "targets"},
	{KIND_INLINE_POLICY, "inline_policies"},
	{KIND_VRF, "vrfs"},
	{KIND_NODE},
	{KIND_DATAPLANE},
	{KIND_KERNEL},
	{KIND_FLOW_EXPORT},
	{KIND_PORT_OVERLAY},
	{KIND_SOURCE_OVERLAY},
	{KIND_UNIQUE_KEY}};

_Static_assert(G_N_ELEMENTS(report_kinds) == KIND_COUNT, "add the new kind to report_kinds");

void report_objects(const struct state *state,
		    void (*visit)(void *context, const char *what, uint64_t count), void *context)
{
	FOR_EACH(keys, report_kinds, KIND_COUNT)
		if (keys->total)
			visit(context, keys->total, state->model->counts.objects[keys->kind]);
	visit(context, "routes", state->model->counts.routes);
	visit(context, "next_hops", state->fib->neighbor_count - state->fib->learned_count);
	visit(context, "owners", state->model->counts.owners);
}

json_t *report_stats(const struct state *state, const struct datapath_stats *stats, double seconds)
{
	json_t *drops = json_object(), *ports = json_array(), *sids = json_array(),
	       *policies = json_array(), *rules = json_array();

	for (unsigned reason = 0; reason < DROP_COUNT; reason++)
		if (stats->drops[reason])
			json_object_set_new(drops, drop_name(reason),
					    json_integer((json_int_t)stats->drops[reason]));
	FOR_EACH_OBJECT(port, state->model, KIND_PORT) {
		uint64_t rx, tx;

		report_port_counts(state, stats, port, &rx, &tx);
		json_array_append_new(ports, json_pack("{s:s, s:I, s:I}", "name", object_name(port),
						       "rx", (json_int_t)rx, "tx", (json_int_t)tx));
		yield_step(state->model->yield);
	}
	FOR_EACH_OBJECT(sid, state->model, KIND_SID)
		json_array_append_new(sids, report_with_traffic(json_pack("{s:s}", "sid",
									  ip6_text(sid->spec).text),
								state, sid));
	FOR_EACH_POLICY(policy, state->model)
		json_array_append_new(policies, report_with_traffic(json_pack("{s:s}", "name",
									      policy_name(policy)),
								    state, policy));
	FOR_EACH_OBJECT(filter, state->model, KIND_FILTER)
		for (size_t i = 0; i < fib_filter_of(filter)->rule_count; i++)
			json_array_append_new(rules, report_rule(state, filter, i));
	return json_pack("{s:f, s:I, s:I, s:o, s:I, s:I, s:I, s:o, s:o, s:o, s:o}", "seconds",
			 seconds, "rx", (json_int_t)datapath_total(stats->rx, MAX_DEVICES), "tx",
			 (json_int_t)datapath_total(stats->tx, MAX_DEVICES), "drops", drops,
			 "originated", (json_int_t)stats->originated, "consumed",
			 (json_int_t)stats->consumed, "errors_suppressed",
			 (json_int_t)stats->errors_suppressed, "ports", ports, "sids", sids,
			 "policies", policies, "filters", rules);
}
