#include "filter.h"

#include <netinet/in.h>

#include "model/change_error.h"

const char *const protocol_names[UINT8_MAX + 1] = {
	[IPPROTO_ICMP] = "icmp", [IPPROTO_IGMP] = "igmp",
	[IPPROTO_IPIP] = "ipip", [IPPROTO_TCP] = "tcp",
	[IPPROTO_UDP] = "udp",   [IPPROTO_IPV6] = "ipv6",
	[IPPROTO_GRE] = "gre",   [IPPROTO_ESP] = "esp",
	[IPPROTO_AH] = "ah",     [IPPROTO_ICMPV6] = "icmpv6",
	[89] = "ospf",           [IPPROTO_PIM] = "pim",
	[112] = "vrrp",          [IPPROTO_SCTP] = "sctp"};

static void derive(struct change *change, const void *spec, void *out)
{
	const struct filter_spec *filter = spec;
	struct filter_value *value = out;

	value->policies = change_alloc(change, SPEC_COUNT(filter->rules) * sizeof(void *));
	for (size_t i = 0; value->policies && i < SPEC_COUNT(filter->rules); i++)
		value->policies[i] = change_use_named(
			change, KIND_POLICY, &SPEC_ITEMS(filter->rules)[i].policy, USE_IDENTITY);
}

/* Checks the limit on all rules. It does so once in a commit, at the last changed filter. */
static void check(struct change *change)
{
	size_t count = 0;

	if (STAILQ_NEXT(change, done))
		return;
	FOR_EACH_OBJECT(filter, change->commit->model, KIND_FILTER)
		count += SPEC_COUNT(((const struct filter_spec *)filter->spec)->rules);
	if (count > MAX_RULES)
		diag_add(change->commit->errors, change->cause,
			 "more than the limit of %u rules in all filters", MAX_RULES);
}

bool rule_match_equal(const struct rule_match *a, const struct rule_match *b)
{
	for (enum end end = 0; end < ENDS; end++)
		if (a->has_address[end] != b->has_address[end] ||
		    ip_prefix_compare(&a->addresses[end], &b->addresses[end]) != 0 ||
		    SPEC_COUNT(a->ports[end]) != SPEC_COUNT(b->ports[end]) ||
		    memcmp(SPEC_ITEMS(a->ports[end]), SPEC_ITEMS(b->ports[end]),
			   SPEC_COUNT(a->ports[end]) * sizeof(struct port_range)) != 0)
			return false;
	return a->dscps == b->dscps && a->has_protocol == b->has_protocol &&
	       a->protocol == b->protocol;
}

void print_port_range(GString *out, struct port_range range)
{
	g_string_append_printf(out, "%u", range.first);
	if (range.last != range.first)
		g_string_append_printf(out, "-%u", range.last);
}

void print_dscps(GString *out, uint64_t dscps)
{
	for (uint64_t left = dscps; left; left &= left - 1)
		g_string_append_printf(out, "%s%d", left == dscps ? " dscp " : ",",
				       __builtin_ctzll(left));
}

void print_rule_match(GString *out, const struct rule_match *match)
{
	const char *protocol = match->has_protocol ? protocol_names[match->protocol] : "any";

	if (protocol)
		g_string_append(out, protocol);
	else
		g_string_append_printf(out, "protocol %u", match->protocol);
	for (enum end end = 0; end < ENDS; end++) {
		if (match->has_address[end] || SPEC_COUNT(match->ports[end]))
			g_string_append(out, end == END_SOURCE ? " from" : " to");
		if (match->has_address[end])
			g_string_append_printf(out, " %s",
					       ip_prefix_text(&match->addresses[end]).text);
		SPEC_EACH(range, match->ports[end])
			print_port_range(g_string_append(out, range == SPEC_ITEMS(match->ports[end])
								      ? " port "
								      : ","),
					 *range);
	}
	print_dscps(out, match->dscps);
}

void print_rule_action(GString *out, const struct rule_spec *rule)
{
	if (rule->kbps)
		g_string_append_printf(out, "police %.10g Mbit/s with %u bytes, ", rule->kbps / 1e3,
				       rule->burst_bytes);
	if (rule->sets_dscp)
		g_string_append_printf(out, "set dscp %u, ", rule->new_dscp);
	if (rule->policy.at)
		g_string_append_printf(out, "policy %s", spec_text(&rule->policy));
	else
		g_string_append(out, rule->discards ? "discard" : "accept");
}

/* A long filter is described by its number of rules and a hash. */
static void describe(GString *out, const struct object *object, enum version version)
{
	const struct filter_spec *filter = spec_in(object, version);
	g_autoptr(GString) rules = g_string_new(NULL);

	SPEC_EACH(rule, filter->rules) {
		print_rule_match(g_string_append(rules, rules->len ? "; " : ""), &rule->match);
		print_rule_action(g_string_append(rules, ": "), rule);
	}
	if (rules->len && rules->len <= MAX_NAME)
		g_string_append(out, rules->str);
	else
		g_string_append_printf(out, "%u rules, #%08x", SPEC_COUNT(filter->rules),
				       hash_bytes(rules->str, rules->len));
}

const struct kind_ops filter_kind = {KIND_FILTER,
				     .noun = "filter",
				     .plural = "filters",
				     .limit = MAX_FILTERS,
				     .value_size = sizeof(struct filter_value),
				     .is_named = true,
				     .derive = derive,
				     .check = check,
				     .describe = describe};
