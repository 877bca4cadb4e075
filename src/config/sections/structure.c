#include "structure.h"

unsigned read_lengths(struct reader *r, const node_ref *nodes, struct csid_sid *sid)
{
	unsigned given = 0;

	for (enum length which = 0; which < LENGTH_COUNT; which++) {
		*structure_length(sid, which) = read_number(r, nodes[which], 0, 128, 0);
		given |= (nodes[which] != NULL) << which;
	}
	if (sid->csid_len && sid->csid_len != 16 && sid->csid_len != 32)
		error_at(r, nodes[LENGTH_CSID], "csid-len must be 16 or 32 (RFC 9800 4.2)");
	return given;
}

void write_lengths(struct printer *p, const struct csid_sid *sid, unsigned which)
{
	static const char *const keys[] = {LENGTH_KEYS};

	for (enum length i = 0; i < LENGTH_COUNT; i++)
		if (which >> i & 1)
			put_number(p, keys[i], *structure_length((struct csid_sid *)sid, i));
}

void error_in_flavor(struct reader *r, node_ref node, bool with_pops)
{
	const char *names[CSID_FLAVOR_COUNT + 3] = {[CSID_FLAVOR_COUNT] = "psp", "usp", "usd"};

	for (unsigned i = 0; i < CSID_FLAVOR_COUNT; i++)
		names[i] = csid_flavor_name(i);
	error_unknown(r, node, "flavor", names,
		      with_pops ? G_N_ELEMENTS(names) : CSID_FLAVOR_COUNT);
}

/* Reads a behavior, and returns whether its name or code point also gives the CSID flavor. */
static bool read_behavior(struct reader *r, node_ref node, struct csid_sid *sid)
{
	const char *text = read_text(r, node), *names[CSID_BEHAVIOR_COUNT];
	uint64_t code_point;

	if (!text)
		return false;
	if (number_parse(text, &code_point)) {
		if (code_point > UINT16_MAX || !csid_from_code_point(sid, code_point))
			error_at(r, node,
				 "code point %s is not a behavior of this program; use its name",
				 text);
		return true;
	}
	if (csid_parse_behavior(sid, text))
		return sid->flavor != CSID_PLAIN;
	for (unsigned i = 0; i < CSID_BEHAVIOR_COUNT; i++)
		names[i] = csid_behavior_name(i);
	error_unknown(r, node, "behavior", names, CSID_BEHAVIOR_COUNT);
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
			error_in_flavor(r, item, /*with_pops=*/true);
		} else if (named.pops) {
			sid->pops |= named.pops;
		} else if (has_flavor && named.flavor != sid->flavor) {
			error_at(r, item, "this SID is already %s, and has one CSID flavor; %s",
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
	struct ip_prefix nhg;

	if (sid->behavior != CSID_END_LBS && sid->behavior != CSID_END_XLBS) {
		if (node)
			error_at(r, node, "target-block is for End.LBS and End.XLBS; remove it");
		return;
	}
	if (!read_network(r, required(r, f, KEY_TARGET_BLOCK), &nhg))
		return;
	if (nhg.addr.family != IP6)
		error_at(r, node, "target-block is an IPv4 prefix; use an IPv6 one");
	memcpy(&sid->target_block, nhg.addr.bytes, sizeof(sid->target_block));
	sid->target_len = nhg.len;
}

bool read_structure(struct reader *r, const struct fields *f, struct structure_spec *structure)
{
	struct csid_sid *sid = &structure->sid;
	size_t before = r->errors->count;
	bool has_address = read_ip6(r, required(r, f, KEY_SID), &sid->addr);
	size_t before_behavior = r->errors->count;
	bool has_flavor = read_behavior(r, f->at[KEY_BEHAVIOR], sid);

	if (r->errors->count == before_behavior)
		read_target_block(r, f, sid);
	else
		sid->behavior = CSID_BEHAVIOR_COUNT;
	structure->has_flavor = read_flavors(r, f->at[KEY_FLAVORS], sid, has_flavor);
	structure->given_lengths = read_lengths(r, &f->at[KEY_LENGTHS], sid);
	structure->has_error = r->errors->count != before;
	return has_address;
}

bool read_segment(struct reader *r, node_ref item, struct structure_spec *segment)
{
	static const char *const keys[] = {STRUCTURE_KEYS, NULL};
	struct fields f;

	if (item->kind == TREE_MAP)
		return read_fields(r, item, "a segment", keys, &f) &&
		       read_structure(r, &f, segment);
	segment->is_bare = true;
	segment->has_error = !read_ip6(r, item, &segment->sid.addr);
	return !segment->has_error;
}

void write_structure(struct printer *p, const struct structure_spec *structure)
{
	static const char *const keys[] = {STRUCTURE_KEYS}, *const pops[] = {"psp", "usp", "usd"};
	const struct csid_sid *sid = &structure->sid;

	put_text(p, keys[KEY_SID], ip6_text(&sid->addr).text);
	put_text(p, keys[KEY_BEHAVIOR], csid_behavior_name(sid->behavior));
	if (structure->has_flavor || sid->pops) {
		put_open(p, keys[KEY_FLAVORS], '[');
		if (structure->has_flavor)
			put_text(p, NULL, csid_flavor_name(sid->flavor));
		for (unsigned i = 0; i < G_N_ELEMENTS(pops); i++)
			if (sid->pops >> i & 1)
				put_text(p, NULL, pops[i]);
		put_close(p, ']');
	}
	write_lengths(p, sid, structure->given_lengths);
	if (sid->behavior == CSID_END_LBS || sid->behavior == CSID_END_XLBS)
		put_text(p, keys[KEY_TARGET_BLOCK],
			 ip_prefix_text(&(struct ip_prefix){ip_from(IP6, &sid->target_block),
							    sid->target_len})
				 .text);
}

void write_segment(struct printer *p, const char *key, const struct structure_spec *segment)
{
	if (segment->is_bare) {
		put_text(p, key, ip6_text(&segment->sid.addr).text);
		return;
	}
	put_open(p, key, '{');
	write_structure(p, segment);
	put_close(p, '}');
}
