#include "structure.h"

#include "csid/step.h"

#define GIVES(given, length) ((given)->given_lengths >> (length)&1)

uint8_t *structure_length(struct csid_sid *sid, enum length which)
{
	uint8_t *fields[] = {&sid->block_len, &sid->node_len, &sid->function_len,
			     &sid->argument_len, &sid->csid_len};

	return fields[which];
}

const struct csid_sid *structure_match(const struct rib *rib, const struct csid_addr *address,
				       enum rank rank)
{
	for (const struct rib_prefix *at =
		     rib_cover(rib, &(struct ip_prefix){ip_from(IP6, address), 128});
	     at; at = rib_next_cover(at)) {
		const struct rib_entry *best = LIST_FIRST(&at->entries);

		if (best && best->rank <= rank)
			return structure_of(best);
	}
	return NULL;
}

static struct csid_sid inherit(const struct csid_sid *locator, const struct structure_spec *given)
{
	struct csid_sid sid = given->sid;

	if (!locator)
		return sid;

	struct csid_sid pattern = *locator;
	bool own_lengths = GIVES(given, LENGTH_BLOCK) || GIVES(given, LENGTH_NODE) ||
			   GIVES(given, LENGTH_FUNCTION);

	if (!given->has_flavor)
		sid.flavor = pattern.flavor;
	/* The locator's argument-len suits only its own lengths, or its flavor of draft 01. */
	if (csid_flavor_is_01(pattern.flavor) ? sid.flavor != pattern.flavor : own_lengths)
		pattern.argument_len = 0;
	for (enum length which = 0; which < LENGTH_COUNT; which++)
		if (!GIVES(given, which))
			*structure_length(&sid, which) = *structure_length(&pattern, which);

	bool has_node_sids = csid_flavor_shifts(pattern.flavor) || csid_flavor_shifts(sid.flavor) ||
			     sid.csid_len == 16;

	if (has_node_sids && sid.node_len && !GIVES(given, LENGTH_FUNCTION) &&
	    !bits_get(bits_load(&sid.addr), sid.block_len + sid.node_len, sid.function_len)) {
		if (sid.argument_len && !csid_flavor_is_01(sid.flavor))
			sid.argument_len = 0;
		sid.function_len = 0;
	}
	if (!GIVES(given, LENGTH_CSID) && sid.node_len + sid.function_len != 32)
		sid.csid_len = 0;
	return sid;
}

struct csid_sid structure_of_sid(const struct model *model, const struct structure_spec *given)
{
	return inherit(structure_match(&model->locators, &given->sid.addr, RANK_STRUCTURE), given);
}

struct csid_sid structure_of_segment(const struct model *model, const struct structure_spec *given,
				     bool is_first)
{
	const struct csid_addr *address = &given->sid.addr;
	const struct csid_sid *own =
		given->is_bare ? structure_match(&model->structures, address, RANK_OWN_STRUCTURE)
			       : NULL;

	/*
	 * A local CSID is ours only as the first segment. Later, it belongs to the node before it.
	 */
	if (own && memcmp(&own->addr, address, sizeof(*address)) == 0 &&
	    (own->node_len || is_first))
		return *own;
	return structure_of_sid(model, given);
}

const char *structure_problem(const struct structure_spec *given, const struct csid_sid *segment)
{
	return given->is_bare || given->has_error ? NULL : csid_validate(segment);
}

bool structure_is_worth_knowing(const struct csid_sid *segment)
{
	return !csid_validate(segment) &&
	       (!csid_has_argument(segment) || csid_is_service(segment->behavior));
}

bool structure_infer(const struct csid_sid *known, const struct csid_sid *locator,
		     const struct csid_addr *destination, struct csid_sid *sid)
{
	if (known) {
		*sid = *known;
	} else {
		*sid = inherit(locator, &(struct structure_spec){.sid.addr = *destination});
		/* The CSID after a node's may be the next node's, so only one CSID is taken. */
		if (sid->flavor == CSID_NEXT && sid->node_len == sid->function_len)
			sid->function_len = 0;
	}
	bits_store(&sid->addr, bits_load(destination) & bits_prefix(csid_prefix_len(sid)));
	return known || sid->block_len;
}

bool structure_resolve(void *context, const struct csid_packet *packet, struct csid_sid *sid)
{
	const struct structure_knowledge *knowledge = context;
	const struct model *model = knowledge->model;
	const struct csid_addr *destination = &packet->destination;
	const struct csid_sid *known =
		structure_match(&model->structures, destination, knowledge->rank);

	FOR_EACH(segment, knowledge->segments, knowledge->segment_count)
		if (bits_shared(bits_load(&segment->addr), bits_load(destination)) >=
			    csid_prefix_len(segment) &&
		    (!known || csid_prefix_len(segment) > csid_prefix_len(known)) &&
		    structure_is_worth_knowing(segment))
			known = segment;
	return structure_infer(known,
			       structure_match(&model->locators, destination, RANK_STRUCTURE),
			       destination, sid);
}

/* Whether an address is global unicast, in the SRv6 SID block (5f00::/16), or unique local. */
static bool could_be_sid(const struct csid_addr *addr)
{
	const uint8_t *b = addr->bytes;

	return b[0] >> 5 == 1 || b[0] == 0x5f || b[0] >> 1 == 0x7e;
}

/* Whether `next` is a REPLACE-CSID container that somebody packed to follow `sid`. */
static bool is_packed_after(const struct csid_sid *sid, const struct csid_sid *next)
{
	return csid_flavor_packs(sid->flavor) && !next->block_len && !could_be_sid(&next->addr) &&
	       (uint32_t)bits_load(&next->addr);
}

bool structure_compress(const struct csid_sid *segments, size_t count, csid_resolver *resolve,
			void *context, struct csid_list *list, struct csid_place *places,
			struct csid_error *error)
{
	struct csid_sid known[CSID_MAX_SEGMENTS];
	bool by_hand = false;

	for (size_t i = 0; i < MIN(count, CSID_MAX_SEGMENTS); i++) {
		known[i] = segments[i];
		if (i + 1 < count && is_packed_after(&segments[i], &segments[i + 1])) {
			known[i] = (struct csid_sid){.addr = segments[i].addr};
			by_hand = true;
		}
		by_hand = by_hand || (known[i].flavor && csid_has_argument(&known[i]) &&
				      !csid_is_service(known[i].behavior));
	}
	if (!csid_compress(count > CSID_MAX_SEGMENTS ? segments : known, count, 0, list, places,
			   error))
		return false;

	struct csid_srh_buffer srh;
	struct csid_packet packet;

	if (by_hand && csid_start(list, /*reduced=*/true, &srh, &packet) &&
	    csid_walk(&packet, resolve, context) == CSID_ARRIVED)
		list->ultimate = packet.destination;
	return true;
}

void print_behavior(GString *out, const struct csid_sid *sid)
{
	g_string_append(out, csid_behavior_name(sid->behavior));
	if (sid->flavor != CSID_PLAIN)
		g_string_append_printf(out, " %s", csid_flavor_name(sid->flavor));
	g_string_append_printf(out, "%s%s%s", sid->pops & CSID_PSP ? " psp" : "",
			       sid->pops & CSID_USP ? " usp" : "",
			       sid->pops & CSID_USD ? " usd" : "");
	if (sid->target_len)
		g_string_append_printf(out, " to %s/%u", ip6_text(&sid->target_block).text,
				       sid->target_len);
}

void print_lengths(GString *out, const struct csid_sid *sid)
{
	if (sid->block_len)
		g_string_append_printf(out, " %u/%u/%u", sid->block_len, sid->node_len,
				       sid->function_len);
	if (sid->argument_len)
		g_string_append_printf(out, " argument-len %u", sid->argument_len);
	if (sid->csid_len)
		g_string_append_printf(out, " csid-len %u", sid->csid_len);
}
