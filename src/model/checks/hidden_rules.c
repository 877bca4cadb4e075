/*
 * A rule is one or more boxes, each with one range of each field of a packet. To see whether
 * earlier boxes cover one, the first that overlaps it is cut out, and the same is asked of each
 * piece left.
 */
#include "hidden_rules.h"

#include <netinet/in.h>

#define STEPS_OF_RULE 4096 /* the search's budget for each rule of a filter */
#define BOXES_OF_RULE 4    /* the room for each rule of a filter, beside SPARE_BOXES */
#define SPARE_BOXES 256
#define MAX_OVERLAPPING 2048

enum field {
	FIELD_ADDRESSES, /* one for each end */
	FIELD_PORTS = FIELD_ADDRESSES + ENDS,
	FIELD_PROTOCOL = FIELD_PORTS + ENDS,
	FIELD_DSCP,
	FIELD_FAMILY,
	FIELDS
};

struct box {
	struct range {
		u128 first;
		u128 last;
	} of[FIELDS];
	size_t rule;
};

struct search {
	const struct box *earlier[MAX_OVERLAPPING]; /* those that overlap the box at hand */
	size_t count;
	size_t steps_left;
};

/* Renumbers the protocols, so that TCP, UDP and SCTP, which have ports, make one range. */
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

static size_t box_count(const struct rule_match *match)
{
	return (size_t)MAX(SPEC_COUNT(match->ports[END_SOURCE]), 1) *
	       MAX(SPEC_COUNT(match->ports[END_DESTINATION]), 1) *
	       MAX(__builtin_popcountll(match->dscps), 1);
}

/* Returns box number `which` of a rule. Each box has one item from each of the rule's lists. */
static struct box box_of(const struct rule_match *match, size_t which, size_t rule)
{
	struct box box = {
		{[FIELD_PROTOCOL] = one_or_all(match->has_protocol, protocol_index(match->protocol),
					       rule_has_ports(match) ? 2 : UINT8_MAX),
		 [FIELD_FAMILY] = {0, IP_FAMILIES - 1}},
		rule};
	uint64_t dscps = match->dscps;

	for (enum end end = 0; end < ENDS; end++) {
		const struct ip_prefix *prefix = &match->addresses[end];
		u128 mask = match->has_address[end] ? bits_range(0, prefix->len) : 0,
		     first = bits_load(prefix->addr.bytes) & mask;
		size_t count = SPEC_COUNT(match->ports[end]);
		struct port_range ports = count ? SPEC_ITEMS(match->ports[end])[which % count]
						: (struct port_range){0, UINT16_MAX};

		which /= MAX(count, 1);
		box.of[FIELD_ADDRESSES + end] = (struct range){first, first | ~mask};
		box.of[FIELD_PORTS + end] = (struct range){ports.first, ports.last};
		if (match->has_address[end])
			box.of[FIELD_FAMILY] = one_or_all(/*is_one=*/true, prefix->addr.family, 0);
	}
	for (; which; which--)
		dscps &= dscps - 1;
	box.of[FIELD_DSCP] = one_or_all(dscps, dscps ? __builtin_ctzll(dscps) : 0, DSCP_VALUES - 1);
	return box;
}

static bool overlaps(const struct box *a, const struct box *b)
{
	for (enum field i = 0; i < FIELDS; i++)
		if (a->of[i].first > b->of[i].last || b->of[i].first > a->of[i].last)
			return false;
	return true;
}

static bool contains(const struct box *outer, const struct box *inner)
{
	for (enum field i = 0; i < FIELDS; i++)
		if (outer->of[i].first > inner->of[i].first ||
		    outer->of[i].last < inner->of[i].last)
			return false;
	return true;
}

// NOLINTNEXTLINE(misc-no-recursion): bounded by MAX_OVERLAPPING
static bool is_covered(struct search *search, struct box rest, size_t from)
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

/* Whether the first `count` boxes cover `box`. Sets `by` to the rule of one that does so alone. */
static bool is_hidden(struct search *search, const struct box *boxes, size_t count,
		      const struct box *box, size_t *by)
{
	search->count = 0;
	FOR_EACH(earlier, boxes, count) {
		if (!overlaps(earlier, box))
			continue;
		if (contains(earlier, box)) {
			*by = earlier->rule;
			return true;
		}
		if (search->count < MAX_OVERLAPPING)
			search->earlier[search->count++] = earlier;
	}
	*by = HIDDEN_BY_SEVERAL;
	return is_covered(search, *box, 0);
}

void hidden_rules_find(const struct filter_spec *filter,
		       void (*report)(void *context, size_t hidden, size_t by), void *context)
{
	size_t rules = SPEC_COUNT(filter->rules), room = rules * BOXES_OF_RULE + SPARE_BOXES,
	       count = 0;
	g_autofree struct box *boxes = g_try_new(struct box, room);
	struct search search = {.steps_left = rules * STEPS_OF_RULE};

	for (size_t rule = 0; boxes && rule < rules; rule++) {
		const struct rule_match *match = &SPEC_ITEMS(filter->rules)[rule].match;
		size_t before = count, own = box_count(match), by = 0;
		bool all_hidden = true;

		for (size_t i = 0; i < own && count + own - i <= room; i++) {
			size_t previous = by;

			boxes[count] = box_of(match, i, rule);
			all_hidden =
				all_hidden && is_hidden(&search, boxes, before, &boxes[count], &by);
			by = i && by != previous ? HIDDEN_BY_SEVERAL : by;
			count++;
		}
		if (count > before && all_hidden)
			report(context, rule, by);
	}
}
