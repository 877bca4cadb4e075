/* Reads and writes the section `filters`. */
#include "config/section.h"

#include <netinet/in.h>

#include "model/checks/hidden_rules.h"
#include "model/kinds/filter.h"

#define MOST_BURST 1000000000
#define LEAST_USUAL_BURST 32000U

static const char *const keys[] = {"source",   "destination", "source-port", "destination-port",
				   "protocol", "dscp",        "discard",     "accept",
				   "set-dscp", "police",      "policy",      NULL};
enum {
	ADDRESSES, /* this and the next each take two keys, for the source and the destination */
	PORTS = ADDRESSES + ENDS,
	PROTOCOL = PORTS + ENDS,
	DSCP,
	DISCARD,
	ACCEPT,
	SET_DSCP,
	POLICE,
	POLICY
};
static const char *const police_keys[] = {"mbps", "burst-bytes", NULL};

static void read_port_range(struct reader *r, node_ref node, struct port_range *range)
{
	const char *text = read_text(r, node);
	g_auto(GStrv) ends = text ? g_strsplit(text, "-", 2) : NULL;
	uint64_t first, last;

	if (!text)
		return;
	if (ends[0] && number_parse(g_strstrip(ends[0]), &first) &&
	    number_parse(g_strstrip(ends[1] ?: ends[0]), &last) && first <= last &&
	    last <= UINT16_MAX) {
		*range = (struct port_range){first, last};
		return;
	}
	error_at(r, node,
		 "\"%s\" is not a port; use a number up to 65535, or a range such as 5060-5061",
		 text);
}

/* An empty list would read as no condition, and so match everything. */
static bool has_usable_count(struct reader *r, node_ref list, size_t most)
{
	if (list && !item_count(list))
		error_at(r, list,
			 "no packet matches an empty list; add a value, or remove the key");
	else if (item_count(list) > most)
		error_at(r, list,
			 "more than the limit of %zu values in a list; make it several rules",
			 most);
	return item_count(list) && item_count(list) <= most;
}

static void read_ports(struct reader *r, node_ref list, struct rule_match *match, enum end end)
{
	if (!has_usable_count(r, list, MAX_PORT_RANGES))
		return;
	DRAFT_RESERVE(&r->spec, match->ports[end], item_count(list));
	FOR_EACH_ITEM(r, item, list)
		read_port_range(r, item, SPEC_APPEND(match->ports[end]));
}

static bool read_protocol(struct reader *r, node_ref node, uint8_t *protocol)
{
	const char *text = read_text(r, node), *names[G_N_ELEMENTS(protocol_names)];
	size_t count = 0;

	if (!text)
		return false;
	for (unsigned i = 0; i < G_N_ELEMENTS(protocol_names); i++) {
		if (!protocol_names[i])
			continue;
		names[count++] = protocol_names[i];
		*protocol = i;
		if (g_ascii_strcasecmp(text, protocol_names[i]) == 0)
			return true;
	}
	if (!g_ascii_isdigit(*text)) {
		error_unknown(r, node, "protocol", names, count);
		return false;
	}
	*protocol = read_number(r, node, 0, UINT8_MAX, IPPROTO_UDP);
	if (*protocol == IPPROTO_HOPOPTS || *protocol == IPPROTO_ROUTING ||
	    *protocol == IPPROTO_FRAGMENT || *protocol == IPPROTO_DSTOPTS)
		error_at(r, node,
			 "%u is an extension header, and rules see the protocol behind those",
			 *protocol);
	return true;
}

static void read_match(struct reader *r, const struct fields *f, struct rule_match *match)
{
	for (enum end end = 0; end < ENDS; end++) {
		match->has_address[end] =
			read_network(r, f->at[ADDRESSES + end], &match->addresses[end]);
		read_ports(r, f->at[PORTS + end], match, end);
	}
	match->has_protocol = read_protocol(r, f->at[PROTOCOL], &match->protocol);
	if (has_usable_count(r, f->at[DSCP], DSCP_VALUES))
		FOR_EACH_ITEM(r, item, f->at[DSCP])
			match->dscps |= 1ULL << read_dscp(r, item);
	if (match->has_address[END_SOURCE] && match->has_address[END_DESTINATION] &&
	    match->addresses[END_SOURCE].addr.family !=
		    match->addresses[END_DESTINATION].addr.family)
		error_at(r, f->at[ADDRESSES + END_DESTINATION],
			 "no packet has both an IPv4 and an IPv6 address; make it two rules");
	if (rule_has_ports(match) && match->has_protocol && match->protocol != IPPROTO_TCP &&
	    match->protocol != IPPROTO_UDP && match->protocol != IPPROTO_SCTP)
		error_at(r, f->at[PROTOCOL],
			 "only tcp, udp and sctp have ports; remove one or the other");
}

static void read_policer(struct reader *r, node_ref node, struct rule_spec *rule)
{
	struct fields f;

	if (!read_fields(r, node, "a policer", police_keys, &f))
		return;

	rule->kbps = read_kbps(r, required(r, &f, 0)) ?: 1000;
	/* The default burst is 10 ms of the rate. */
	rule->burst_bytes = read_number(r, f.at[1], 64, MOST_BURST,
					CLAMP(rule->kbps / 4 * 5, LEAST_USUAL_BURST, MOST_BURST));
}

static void read_rule(struct reader *r, node_ref item, struct rule_spec *rule)
{
	struct fields f;

	if (!read_fields(r, item, "a rule", keys, &f))
		return;
	read_match(r, &f, &rule->match);
	rule->discards = read_flag(r, f.at[DISCARD]);
	rule->sets_dscp = f.at[SET_DSCP];
	rule->new_dscp = read_dscp(r, f.at[SET_DSCP]);
	read_policer(r, f.at[POLICE], rule);
	spec_read_text(r, &rule->policy, f.at[POLICY]);

	size_t before = r->errors->count;
	bool accepts = read_flag(r, f.at[ACCEPT]);

	if (f.at[ACCEPT] && !accepts && !rule->discards && r->errors->count == before)
		error_at(r, f.at[ACCEPT], "to refuse these packets, write \"discard: true\"");
	if (rule->discards && (accepts || f.at[SET_DSCP] || f.at[POLICE] || f.at[POLICY]))
		error_at(r, f.at[DISCARD],
			 "a rule that discards does nothing else; remove its other actions");
}

struct rule_list {
	struct reader *r;
	node_ref list;
};

static void warn_of_hidden_rule(void *context, size_t hidden, size_t by)
{
	const struct rule_list *rules = context;
	node_ref rule = item_at(rules->r, rules->list, hidden);

	if (by == HIDDEN_BY_SEVERAL)
		warning_at(rules->r, rule,
			   "this rule is hidden by earlier rules, which together match all of its "
			   "packets; move it up, or remove it");
	else
		warning_at(rules->r, rule,
			   "this rule is hidden by the rule at line %u, which matches all of its "
			   "packets; move it up, or remove it",
			   item_at(rules->r, rules->list, by)->place.line);
}

/* Through aliases, a short text can have millions of rules. None is read past the limit. */
static bool count_rules(struct reader *r, node_ref list)
{
	bool was_within = r->rule_count <= MAX_RULES;

	r->rule_count += item_count(list);
	if (was_within && r->rule_count > MAX_RULES)
		error_at(r, list, "more than the limit of %u rules in all filters", MAX_RULES);
	return r->rule_count <= MAX_RULES;
}

static void read_rules(struct reader *r, node_ref list, struct filter_spec *filter)
{
	unsigned policers = 0;

	if (item_count(list) > MAX_RULES_OF_FILTER) {
		error_at(r, list, "more than the limit of %u rules in a filter",
			 MAX_RULES_OF_FILTER);
		return;
	}
	if (!count_rules(r, list))
		return;
	DRAFT_RESERVE(&r->spec, filter->rules, item_count(list));
	FOR_EACH_ITEM(r, item, list) {
		struct rule_spec *rule = SPEC_APPEND(filter->rules);

		read_rule(r, item, rule);
		if (rule->kbps && policers++ == MAX_POLICERS_OF_FILTER)
			error_at(r, item, "more than the limit of %u policers in a filter",
				 MAX_POLICERS_OF_FILTER);
	}
	if (!r->errors->count)
		hidden_rules_find(filter, warn_of_hidden_rule, &(struct rule_list){r, list});
}

static void read_filter(struct reader *r, node_ref item)
{
	static const char *const filter_keys[] = {"name", "rules", NULL};
	struct filter_spec *filter = spec_begin(r, item, sizeof(*filter));
	struct fields f;

	if (!filter || !read_fields(r, item, "a filter", filter_keys, &f))
		return;

	const char *name = spec_read_name(r, &filter->name, required(r, &f, 0));

	if (!reads_only_keys(r))
		read_rules(r, f.at[1], filter);
	if (name)
		spec_submit(r, KIND_FILTER, item);
}

static void write_ports(struct printer *p, const struct rule_match *match, enum end end)
{
	bool is_list = SPEC_COUNT(match->ports[end]) > 1;
	g_autoptr(GString) text = g_string_new(NULL);

	if (is_list)
		put_open(p, keys[PORTS + end], '[');
	SPEC_EACH(range, match->ports[end]) {
		print_port_range(g_string_truncate(text, 0), *range);
		put_text(p, is_list ? NULL : keys[PORTS + end], text->str);
	}
	if (is_list)
		put_close(p, ']');
}

static void write_match(struct printer *p, const struct rule_match *match)
{
	if (match->has_protocol && protocol_names[match->protocol])
		put_text(p, keys[PROTOCOL], protocol_names[match->protocol]);
	else if (match->has_protocol)
		put_number(p, keys[PROTOCOL], match->protocol);
	for (enum end end = 0; end < ENDS; end++) {
		if (match->has_address[end])
			put_text(p, keys[ADDRESSES + end],
				 ip_prefix_text(&match->addresses[end]).text);
		write_ports(p, match, end);
	}
	put_dscps(p, keys[DSCP], match->dscps);
}

static void write_rule(struct printer *p, const struct rule_spec *rule)
{
	write_match(p, &rule->match);
	if (rule->sets_dscp)
		put_number(p, keys[SET_DSCP], rule->new_dscp);
	if (rule->kbps) {
		put_open(p, keys[POLICE], '{');
		put_thousandths(p, police_keys[0], rule->kbps);
		put_number(p, police_keys[1], rule->burst_bytes);
		put_close(p, '}');
	}
	put_spec_text(p, keys[POLICY], &rule->policy);
	if (!rule->sets_dscp && !rule->kbps && !rule->policy.at)
		put_flag(p, keys[rule->discards ? DISCARD : ACCEPT], true);
}

static void write_filter(struct printer *p, const struct model *model, const struct object *object)
{
	const struct filter_spec *filter = object->spec;

	put_spec_text(p, "name", &filter->name);
	put_open(p, "rules", '[');
	SPEC_EACH(rule, filter->rules) {
		put_open(p, NULL, '{');
		write_rule(p, rule);
		put_close(p, '}');
		yield_step(model->yield);
	}
	put_close(p, ']');
}

const struct section filters_section = {"filters", KIND_FILTER, false, read_filter, write_filter};
