/* The structure of a SID or segment: what it says itself, and what its locator adds. */
#include "csid/step.h"
#include "reader.h"

enum {
	BLOCK,
	NODE,
	FUNCTION,
	ARGUMENT,
	CSID,
	LENGTHS
};

static uint8_t *length_field(struct csid_sid *sid, unsigned which)
{
	uint8_t *fields[] = {&sid->block_len, &sid->node_len, &sid->function_len,
			     &sid->argument_len, &sid->csid_len};

	return fields[which];
}

static void read_lengths(struct reader *r, const node_ref *nodes, struct csid_sid *sid)
{
	for (unsigned i = 0; i < LENGTHS; i++)
		*length_field(sid, i) = read_number(r, nodes[i], 0, 128, 0);
	if (sid->csid_len && sid->csid_len != 16 && sid->csid_len != 32)
		fault(r, nodes[CSID], "csid-len must be 16 or 32 (RFC 9800 4.2)");
}

static void fault_flavor(struct reader *r, node_ref node, bool with_pops)
{
	const char *names[CSID_FLAVOR_COUNT + 3] = {[CSID_FLAVOR_COUNT] = "psp", "usp", "usd"};

	for (unsigned i = 0; i < CSID_FLAVOR_COUNT; i++)
		names[i] = csid_flavor_name(i);
	fault_unknown(r, node, "flavor", names,
		      with_pops ? G_N_ELEMENTS(names) : CSID_FLAVOR_COUNT);
}

/* Returns whether the name settles the CSID flavor as well. */
static bool read_behavior(struct reader *r, node_ref node, struct csid_sid *sid)
{
	const char *text = read_text(r, node), *names[CSID_BEHAVIOR_COUNT];
	uint64_t code_point;

	if (!text)
		return false;
	if (number_parse(text, &code_point)) {
		if (code_point > UINT16_MAX || !csid_from_code_point(sid, code_point))
			fault(r, node,
			      "code point %s is not a behavior of this program; use its name",
			      text);
		return true;
	}
	if (csid_parse_behavior(sid, text))
		return sid->flavor != CSID_PLAIN;
	for (unsigned i = 0; i < CSID_BEHAVIOR_COUNT; i++)
		names[i] = csid_behavior_name(i);
	fault_unknown(r, node, "behavior", names, CSID_BEHAVIOR_COUNT);
	return false;
}

static bool read_flavors(struct reader *r, node_ref list, struct csid_sid *sid, bool has_flavor)
{
	FOR_EACH_ITEM(r, item, list) {
		const char *text = read_text(r, item);
		struct csid_sid named = {0};

		if (!text)
			continue;
		if (!csid_parse_flavor(&named, text)) {
			fault_flavor(r, item, true);
		} else if (named.pops) {
			sid->pops |= named.pops;
		} else if (has_flavor && named.flavor != sid->flavor) {
			fault(r, item, "this SID is already %s, and has one CSID flavor; %s",
			      csid_flavor_name(sid->flavor),
			      "remove one, or use next-and-replace-csid for both");
		} else {
			sid->flavor = named.flavor;
			has_flavor = true;
		}
	}
	return has_flavor;
}

static void read_target_block(struct reader *r, const struct fields *f, struct csid_sid *sid)
{
	node_ref node = f->at[KEY_TARGET_BLOCK];
	struct ip_prefix target;

	if (sid->behavior != CSID_END_LBS && sid->behavior != CSID_END_XLBS) {
		if (node)
			fault(r, node, "target-block is for End.LBS and End.XLBS; remove it");
		return;
	}
	if (!read_network(r, required(r, f, KEY_TARGET_BLOCK), &target))
		return;
	if (target.addr.family != IP6)
		fault(r, node, "target-block is an IPv4 prefix; use an IPv6 one");
	memcpy(&sid->target_block, target.addr.bytes, sizeof(sid->target_block));
	sid->target_len = target.len;
}

void inherit_structure(const struct config *config, struct csid_sid *sid, const node_ref *given,
		       bool has_flavor)
{
	struct ip_addr addr = ip_from(IP6, &sid->addr);
	const struct config_locator *locator = prefix_map_longest(&config->locator_map, &addr);

	if (!locator)
		return;

	struct csid_sid pattern = locator->pattern;
	bool own_lengths = given && (given[BLOCK] || given[NODE] || given[FUNCTION]);

	if (!has_flavor)
		sid->flavor = pattern.flavor;
	/* The locator's argument-len suits only its own lengths, or its flavor of draft 01. */
	if (csid_flavor_is_01(pattern.flavor) ? sid->flavor != pattern.flavor : own_lengths)
		pattern.argument_len = 0;
	for (unsigned i = 0; i < LENGTHS; i++)
		if (!given || !given[i])
			*length_field(sid, i) = *length_field(&pattern, i);

	bool has_node_sids = csid_flavor_shifts(pattern.flavor) ||
			     csid_flavor_shifts(sid->flavor) || sid->csid_len == 16;

	if (has_node_sids && sid->node_len && !(given && given[FUNCTION]) &&
	    !bits_get(bits_load(addr.bytes), sid->block_len + sid->node_len, sid->function_len)) {
		if (sid->argument_len && !csid_flavor_is_01(sid->flavor))
			sid->argument_len = 0;
		sid->function_len = 0;
	}
	if (!(given && given[CSID]) && sid->node_len + sid->function_len != 32)
		sid->csid_len = 0;
}

bool read_structure(struct reader *r, const struct fields *f, struct csid_sid *sid)
{
	size_t before = r->faults.count;

	read_ip6(r, required(r, f, KEY_SID), &sid->addr);

	size_t before_behavior = r->faults.count;
	bool has_flavor = read_behavior(r, f->at[KEY_BEHAVIOR], sid);

	if (r->faults.count == before_behavior)
		read_target_block(r, f, sid);
	else
		sid->behavior = CSID_BEHAVIOR_COUNT;
	has_flavor = read_flavors(r, f->at[KEY_FLAVORS], sid, has_flavor);
	read_lengths(r, &f->at[KEY_LENGTHS], sid);
	inherit_structure(r->config, sid, &f->at[KEY_LENGTHS], has_flavor);
	return r->faults.count == before;
}

/* Checks the lengths on a SID that has no zero CSID, whatever they are. */
static const char *validate_pattern(struct csid_sid pattern)
{
	memset(&pattern.addr, 0xff, sizeof(pattern.addr));
	if (csid_prefix_len(&pattern) == 128 && !pattern.block_len)
		return NULL;

	const char *problem = csid_validate(&pattern);

	/* A locator is of use if its node SIDs are valid, although SIDs with functions are not. */
	pattern.function_len = 0;
	return problem && csid_flavor_shifts(pattern.flavor) && !csid_validate(&pattern) &&
			       csid_flavor_packs(pattern.flavor)
		       ? NULL
		       : problem;
}

void read_locators(struct reader *r, node_ref list)
{
	static const char *const keys[] = {"prefix",       "flavor",       "block-len", "node-len",
					   "function-len", "argument-len", "csid-len",  NULL};
	struct config *config = r->config;

	ALLOC_FOR(r, config->locators, list);
	FOR_EACH_ITEM(r, item, list) {
		struct config_locator *locator = &config->locators[config->locator_count];
		size_t before = r->faults.count;
		struct fields f;

		read_fields(r, item, "a locator", keys, &f);
		*locator = (struct config_locator){.place = item->place};

		const char *flavor = read_text(r, f.at[1]);

		if (flavor &&
		    (!csid_parse_flavor(&locator->pattern, flavor) || locator->pattern.pops))
			fault_flavor(r, f.at[1], false);
		read_lengths(r, &f.at[2], &locator->pattern);
		if (!read_network(r, required(r, &f, 0), &locator->prefix))
			continue;

		const char *problem = validate_pattern(locator->pattern);
		const struct config_locator *other =
			prefix_map_add(&config->locator_map, &locator->prefix, locator);

		config->locator_count++;
		if (locator->prefix.addr.family != IP6)
			fault(r, f.at[0], "a locator is an IPv6 prefix; this one is IPv4");
		else if (other)
			fault(r, f.at[0], "duplicate locator, first at line %u; remove one",
			      other->place.line);
		else if (problem && r->faults.count == before)
			fault(r, item, "%s", problem);
	}
}
