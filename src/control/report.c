#include "report.h"

json_t *report_string(GString *text)
{
	json_t *string = json_string(text->str);

	g_string_free(text, true);
	return string;
}

static json_t *with_counter(json_t *row, struct fib_counter counter)
{
	json_object_set_new(row, "packets", json_integer((json_int_t)counter.packets));
	json_object_set_new(row, "bytes", json_integer((json_int_t)counter.bytes));
	return row;
}

json_t *report_sid(const struct fib *fib, const struct fib_sid *entry)
{
	const struct csid_sid *sid = &entry->config->sid;
	GString *behavior = g_string_new(NULL), *target = g_string_new(NULL);

	config_print_behavior(behavior, sid);
	config_print_sid_target(target, fib->config, entry->config);
	return with_counter(json_pack("{s:s, s:i, s:o, s:i, s:o}", "sid", ip6_text(&sid->addr).text,
				      "length", csid_prefix_len(sid), "behavior",
				      report_string(behavior), "code_point", csid_code_point(sid),
				      "target", report_string(target)),
			    fib_count(fib, entry->counter));
}

json_t *report_policy(const struct fib *fib, uint32_t index)
{
	const struct config_policy *policy = &fib->config->policies[index];
	json_t *lists = json_array();

	FOR_EACH(list, policy->lists, policy->list_count) {
		json_t *entries = json_array();

		FOR_EACH(entry, list->entries, list->entry_count)
			json_array_append_new(entries, json_string(ip6_text(entry).text));
		json_array_append_new(
			lists, json_pack("{s:o, s:i}", "entries", entries, "weight", list->weight));
	}
	return with_counter(json_pack("{s:s, s:s, s:o}", "name", policy->name, "headend",
				      policy->headend, "lists", lists),
			    fib_count(fib, fib_policy_counter(fib, index)));
}

void report_port_counts(const struct fib *fib, const struct datapath_stats *stats,
			const struct fib_interface *interface, uint64_t *rx, uint64_t *tx)
{
	*rx = interface->vlan ? fib_count(fib, interface->counter).packets
			      : stats->rx[interface->device];
	*tx = interface->vlan ? fib_count(fib, interface->counter + 1).packets
			      : stats->tx[interface->device];
}

json_t *report_stats(const struct fib *fib, const struct datapath_stats *stats, double seconds)
{
	json_t *drops = json_object(), *ports = json_array(), *sids = json_array(),
	       *policies = json_array();

	for (unsigned reason = 0; reason < DROP_COUNT; reason++)
		if (stats->drops[reason])
			json_object_set_new(drops, drop_name(reason),
					    json_integer((json_int_t)stats->drops[reason]));
	FOR_EACH(interface, fib->interfaces, fib->config->port_count) {
		uint64_t rx, tx;

		report_port_counts(fib, stats, interface, &rx, &tx);
		json_array_append_new(ports,
				      json_pack("{s:s, s:I, s:I}", "name", interface->config->name,
						"rx", (json_int_t)rx, "tx", (json_int_t)tx));
	}
	FOR_EACH(sid, fib->sids, fib->config->sid_count)
		json_array_append_new(sids,
				      with_counter(json_pack("{s:s}", "sid",
							     ip6_text(&sid->config->sid.addr).text),
						   fib_count(fib, sid->counter)));
	for (size_t i = 0; i < fib->config->policy_count; i++)
		json_array_append_new(
			policies,
			with_counter(json_pack("{s:s}", "name", fib->config->policies[i].name),
				     fib_count(fib, fib_policy_counter(fib, i))));
	return json_pack("{s:f, s:I, s:I, s:o, s:I, s:I, s:I, s:o, s:o, s:o}", "seconds", seconds,
			 "rx", (json_int_t)datapath_total(stats->rx, CONFIG_MAX_DEVICES), "tx",
			 (json_int_t)datapath_total(stats->tx, CONFIG_MAX_DEVICES), "drops", drops,
			 "originated", (json_int_t)stats->originated, "consumed",
			 (json_int_t)stats->consumed, "errors_suppressed",
			 (json_int_t)stats->errors_suppressed, "ports", ports, "sids", sids,
			 "policies", policies);
}
