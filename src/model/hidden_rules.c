/*
 * A rule matches one range of each field of a packet. To see whether earlier rules cover it, the
 * first one that overlaps it is cut out, and the same is asked of each piece that remains.
 */
#include "hidden_rules.h"

#include <netinet/in.h>

#define STEPS_OF_RULE 4096 /* on average in a filter, for rules that hide one together */

enum field {
	FIELD_ADDRESSES, /* one for each end */
	FIELD_PORTS = FIELD_ADDRESSES + ENDS,
	FIELD_PROTOCOL = FIELD_PORTS + ENDS,
	FIELD_DSCP,
	FIELD_FAMILY,
	FIELDS
};

struct ranges {
	struct range {
		u128 first;
		u128 last;
	} of[FIELDS];
};

struct search {
	const struct ranges **earlier; /* those that overlap the rule */
	size_t count;
	size_t steps_left;
};

/* Renumbers protocols, so that the three with ports make one range. */
static unsigned protocol_index(unsigned protocol)
{
	static const uint8_t with_ports[] = {IPPROTO_TCP, IPPROTO_UDP, IPPROTO_SCTP};

	for (unsigned i = 0; i < G_N_ELEMENTS(with_ports); i++)
		if (protocol == i || protocol == with_ports[i])
			return i + with_ports[i] - protocol;
	return protocol;
}

static struct range one_or_all(bool is_one, unsigned value, unsigned last)
{
	return is_one ? (struct range){value, value} : (struct range){0, last};
}

static struct ranges ranges_of(const struct rule_match *match)
{
	struct ranges ranges = {
		{[FIELD_PROTOCOL] = one_or_all(match->has_protocol, protocol_index(match->protocol),
					       rule_has_ports(match) ? 2 : UINT8_MAX),
		 [FIELD_DSCP] = one_or_all(match->has_dscp, match->dscp, DSCP_VALUES - 1),
		 [FIELD_FAMILY] = {0, IP_FAMILIES - 1}}};

	for (enum end end = 0; end < ENDS; end++) {
		const struct ip_prefix *prefix = &match->addresses[end];
		u128 mask = match->has_address[end] ? bits_range(0, prefix->len) : 0,
		     first = bits_load(prefix->addr.bytes) & mask;

		ranges.of[FIELD_ADDRESSES + end] = (struct range){first, first | ~mask};
		ranges.of[FIELD_PORTS + end] =
			match->has_ports[end]
				? (struct range){match->ports[end].first, match->ports[end].last}
				: (struct range){0, UINT16_MAX};
		if (match->has_address[end])
			ranges.of[FIELD_FAMILY] = one_or_all(true, prefix->addr.family, 0);
	}
	return ranges;
}

static bool overlaps(const struct ranges *a, const struct ranges *b)
{
	for (enum field i = 0; i < FIELDS; i++)
		if (a->of[i].first > b->of[i].last || b->of[i].first > a->of[i].last)
			return false;
	return true;
}

static bool contains(const struct ranges *outer, const struct ranges *inner)
{
	for (enum field i = 0; i < FIELDS; i++)
		if (outer->of[i].first > inner->of[i].first ||
		    outer->of[i].last < inner->of[i].last)
			return false;
	return true;
}

// NOLINTNEXTLINE(misc-no-recursion): bounded by MAX_RULES_OF_FILTER
static bool is_covered(struct search *search, struct ranges rest, size_t from)
{
	for (; from < search->count && search->steps_left; from++) {
		search->steps_left--;
		if (overlaps(search->earlier[from], &rest))
			break;
	}
	if (from == search->count || !search->steps_left)
		return false;
	for (enum field i = 0; i < FIELDS; i++) {
		struct range whole = rest.of[i], cut = search->earlier[from]->of[i];

		rest.of[i] = (struct range){whole.first, cut.first - 1};
		if (whole.first < cut.first && !is_covered(search, rest, from + 1))
			return false;
		rest.of[i] = (struct range){cut.last + 1, whole.last};
		if (whole.last > cut.last && !is_covered(search, rest, from + 1))
			return false;
		rest.of[i] = (struct range){MAX(whole.first, cut.first), MIN(whole.last, cut.last)};
	}
	return true;
}

void hidden_rules_find(const struct filter_spec *filter,
		       void (*report)(void *context, size_t hidden, size_t by), void *context)
{
	size_t count = SPEC_COUNT(filter->rules);
	g_autofree struct ranges *rules = g_try_new(struct ranges, count);
	g_autofree const struct ranges **earlier = g_try_new(const struct ranges *, count);
	struct search search = {earlier, .steps_left = count * STEPS_OF_RULE};

	for (size_t i = 0; rules && earlier && i < count; i++) {
		size_t by = 0;

		rules[i] = ranges_of(&SPEC_ITEMS(filter->rules)[i].match);
		for (search.count = 0; by < i; by++) {
			if (!overlaps(&rules[by], &rules[i]))
				continue;
			if (contains(&rules[by], &rules[i]))
				break;
			earlier[search.count++] = &rules[by];
		}
		if (by < i || is_covered(&search, rules[i], 0))
			report(context, i, by < i ? by : HIDDEN_BY_SEVERAL);
	}
}
