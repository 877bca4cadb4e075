#include "classifier.h"

#include <netinet/in.h>
#include <stdlib.h>

#include "base/scratch.h"
#include "model/kinds/filter.h"
#include "writer.h"

#define MOST_WORDS 64

_Static_assert(MAX_RULES_OF_FILTER < 64 * MOST_WORDS, "a summary has a bit for each word");

struct draft_set {
	uint64_t summary;
	uint64_t words[MOST_WORDS];
};

/* The state while one field's table is built. */
struct builder {
	struct fib *fib;
	struct classifier *classifier;
	const struct filter_spec *filter;
	struct buffer prefixes; /* struct lpm_route, with a rule's number as the value */
	struct draft_set everywhere;
	bool lacks_memory;
};

static void add_to_set(struct draft_set *set, size_t rule)
{
	set->summary |= 1ULL << rule / 64;
	set->words[rule / 64] |= 1ULL << rule % 64;
}

static lpm_value share(struct builder *b, const struct draft_set *set)
{
	size_t size = (2 + SPEC_COUNT(b->filter->rules) / 64) * sizeof(uint64_t);
	struct index_node *node = index_find(&b->classifier->sets, set, size);

	if (!node && (node = pool_alloc(b->fib->pool, sizeof(*node) + size)))
		index_add(&b->classifier->sets, node, memcpy(node + 1, set, size), size);
	b->lacks_memory |= !node;
	yield_step(b->fib->yield);
	return node ? (lpm_value)(node + 1) : 0;
}

static void allow(struct builder *b, size_t rule, u128 addr, unsigned len)
{
	if (!len)
		add_to_set(&b->everywhere, rule);
	else if (!buffer_append(&b->prefixes, &(struct lpm_route){addr, rule, len},
				sizeof(struct lpm_route)))
		b->lacks_memory = true;
}

static void allow_ports(struct builder *b, size_t rule, struct port_range range)
{
	allow(b, rule, 0, 1);
	for (unsigned port = range.first, bits; port <= range.last; port += 1U << bits) {
		bits = __builtin_ctz(port | 1U << 16);
		while (port + (1U << bits) - 1 > range.last)
			bits--;
		allow(b, rule, (u128)CLASSIFIER_PORT(port) << 96, 1 + 16 - bits);
	}
}

static void allow_byte(struct builder *b, size_t rule, uint8_t value)
{
	allow(b, rule, (u128)value << 120, 8);
}

static void add_rule(struct builder *b, size_t rule, enum field field, enum ip_family family)
{
	const struct rule_match *match = &SPEC_ITEMS(b->filter->rules)[rule].match;
	const struct ip_prefix *address = &match->addresses[field % ENDS];

	if (field < FIELD_PORTS && match->has_address[field % ENDS]) {
		if (address->addr.family == family)
			allow(b, rule, bits_load(address->addr.bytes), address->len);
	} else if (field >= FIELD_PORTS && field < FIELD_PROTOCOL &&
		   SPEC_COUNT(match->ports[field % ENDS])) {
		SPEC_EACH(range, match->ports[field % ENDS])
			allow_ports(b, rule, *range);
	} else if (field == FIELD_PROTOCOL && match->has_protocol) {
		allow_byte(b, rule, match->protocol);
	} else if (field == FIELD_PROTOCOL && rule_has_ports(match)) {
		allow_byte(b, rule, IPPROTO_TCP);
		allow_byte(b, rule, IPPROTO_UDP);
		allow_byte(b, rule, IPPROTO_SCTP);
	} else if (field == FIELD_DSCP && match->dscps) {
		for (uint64_t left = match->dscps; left; left &= left - 1)
			allow_byte(b, rule, __builtin_ctzll(left));
	} else {
		allow(b, rule, 0, 0);
	}
}

static int by_prefix(const void *left, const void *right)
{
	const struct lpm_route *a = left, *b = right;

	return (a->addr > b->addr) - (a->addr < b->addr) ?: a->len - b->len;
}

/* Gives each distinct prefix the rules of all that cover it. Returns how many there are. */
static size_t merge(struct builder *b, struct lpm_route *prefixes, size_t count, lpm_value none)
{
	struct lpm_route covers[129] = {{.value = none}}, *cover = covers;
	size_t kept = 0;

	for (size_t i = 0; i < count && !b->lacks_memory;) {
		struct lpm_route prefix = prefixes[i];
		struct draft_set set;

		while ((cover->addr ^ prefix.addr) & bits_prefix(cover->len))
			cover--;
		memcpy(&set, (const void *)cover->value,
		       ((struct index_node *)cover->value - 1)->size);
		for (; i < count && by_prefix(&prefixes[i], &prefix) == 0; i++)
			add_to_set(&set, prefixes[i].value);
		prefix.value = share(b, &set);
		*++cover = prefixes[kept++] = prefix;
	}
	return kept;
}

static void build_table(struct builder *b, struct lpm *table, enum field field,
			enum ip_family family)
{
	size_t rules = SPEC_COUNT(b->filter->rules);

	b->prefixes.size = 0;
	b->everywhere = (struct draft_set){0};
	add_to_set(&b->everywhere, rules);
	for (size_t rule = 0; rule < rules; rule++)
		add_rule(b, rule, field, family);

	struct lpm_route *prefixes = (struct lpm_route *)(void *)b->prefixes.bytes;
	size_t count = b->prefixes.size / sizeof(*prefixes);
	lpm_value none = share(b, &b->everywhere);

	if (b->lacks_memory)
		return;
	lpm_init(table, b->fib->pool, none);
	table->has_leaves = family == IP4;
	if (!count)
		return;
	qsort(prefixes, count, sizeof(*prefixes), by_prefix);
	count = merge(b, prefixes, count, none);
	b->lacks_memory = b->lacks_memory || !lpm_build(table, prefixes, count);
}

static void clear_table(struct lpm *table)
{
	if (table->pool)
		lpm_clear(table);
}

static void build_array(struct builder *b, lpm_slot *array, size_t count, enum field field)
{
	struct lpm table = {0};

	build_table(b, &table, field, IP4);
	for (size_t i = 0; i < count && !b->lacks_memory; i++)
		array[i] = lpm_lookup(&table, (uint8_t[16]){i});
	clear_table(&table);
}

bool classifier_build(struct fib *fib, struct classifier *classifier,
		      const struct filter_spec *filter)
{
	struct builder b = {fib, classifier, filter};

	for (enum end end = 0; end < ENDS; end++) {
		for (enum ip_family family = 0; family < IP_FAMILIES; family++)
			build_table(&b, &classifier->addresses[end][family], FIELD_ADDRESSES + end,
				    family);
		build_table(&b, &classifier->ports[end], FIELD_PORTS + end, IP4);
	}
	build_array(&b, classifier->protocols, G_N_ELEMENTS(classifier->protocols), FIELD_PROTOCOL);
	build_array(&b, classifier->dscps, G_N_ELEMENTS(classifier->dscps), FIELD_DSCP);
	buffer_clear(&b.prefixes);
	return !b.lacks_memory;
}

/* Clears copies of the tries, because workers may still be reading the roots. */
void classifier_clear(struct fib *fib, struct classifier *classifier)
{
	for (enum end end = 0; end < ENDS; end++) {
		struct lpm tables[] = {classifier->addresses[end][IP4],
				       classifier->addresses[end][IP6], classifier->ports[end]};

		FOR_EACH(table, tables, G_N_ELEMENTS(tables))
			clear_table(table);
	}
	for (struct index_node *node; (node = RB_ROOT(&classifier->sets)); yield_step(fib->yield)) {
		index_remove(&classifier->sets, node);
		pool_retire(fib->pool, node);
	}
}
