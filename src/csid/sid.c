/* SID structures: what follows from the lengths, and which lengths are valid. */
#include "step.h"

static unsigned structure_len(const struct csid_sid *sid)
{
	return sid->block_len + sid->node_len + sid->function_len;
}

unsigned csid_prefix_len(const struct csid_sid *sid)
{
	return structure_len(sid) ? structure_len(sid) : 128;
}

bool csid_has_argument(const struct csid_sid *sid)
{
	return bits_left(bits_load(&sid->addr), csid_prefix_len(sid)) != 0;
}

static bool is_swap(const struct csid_sid *sid)
{
	return sid->behavior == CSID_END_LBS || sid->behavior == CSID_END_XLBS;
}

static bool has_two_csids(const struct csid_sid *sid)
{
	return (sid->flavor == CSID_REPLACE || sid->flavor == CSID_NEXT_AND_REPLACE) &&
	       sid->csid_len == 16 && sid->node_len == 16 && sid->function_len == 16;
}

static unsigned csid_len_of(const struct csid_sid *sid)
{
	return has_two_csids(sid) ? 16 : sid->node_len + sid->function_len;
}

/* ceiling(log2(128 / LNFL)) */
static unsigned least_index_len(unsigned csid_len)
{
	return csid_len == 16 ? 3 : 2;
}

static void place_index(struct csid_layout *layout, const struct csid_sid *sid)
{
	unsigned start = layout->block_len + layout->csid_len;

	layout->index_len = least_index_len(layout->csid_len);
	layout->index_at = 128 - layout->index_len;
	if (sid->flavor == CSID_REPLACE_01) {
		layout->index_at = start;
		if (sid->argument_len)
			layout->index_len = sid->argument_len;
	} else if (sid->flavor == CSID_NEXT_AND_REPLACE_01) {
		unsigned argument_len = sid->argument_len ? sid->argument_len : 128 - start;

		layout->group = 1 + (argument_len - layout->index_len) / layout->csid_len;
		layout->index_at = layout->block_len + layout->group * layout->csid_len;
	}
}

void csid_layout_init(struct csid_layout *layout, const struct csid_sid *sid)
{
	*layout = (struct csid_layout){
		.flavor = sid->flavor,
		.psp = sid->pops & CSID_PSP,
		.swaps = is_swap(sid),
		.two_csids = has_two_csids(sid),
		.block_len = sid->block_len,
		.csid_len = csid_len_of(sid),
		.exit_len = is_swap(sid) ? sid->target_len : sid->block_len,
		.target = bits_load(&sid->target_block) & bits_prefix(sid->target_len),
		.group = 1,
	};

	unsigned start = layout->block_len + layout->csid_len;

	if (csid_flavor_packs(sid->flavor) && layout->csid_len)
		place_index(layout, sid);
	if (sid->flavor == CSID_NEXT)
		layout->next_mask = ~bits_prefix(start);
	else if (sid->flavor == CSID_NEXT_AND_REPLACE)
		layout->next_mask = bits_range(start, layout->csid_len);
	else if (sid->flavor == CSID_NEXT_AND_REPLACE_01)
		layout->next_mask = bits_range(start, layout->index_at - start);
}

static const char *validate_index(const struct csid_sid *sid)
{
	unsigned csid_len = csid_len_of(sid), index_len = least_index_len(csid_len);
	unsigned room = 128 - structure_len(sid);

	if (csid_len != 16 && csid_len != 32)
		return "node-len plus function-len must be 16 or 32 with this flavor (RFC 9800 "
		       "4.2)";
	if (sid->csid_len && sid->csid_len != csid_len)
		return "csid-len must be node-len plus function-len, or 16 when both are 16 (RFC "
		       "9800 6.4)";
	if (room < index_len)
		return "the lengths leave no room for the index; shorten the block (RFC 9800 4.2)";
	if (sid->flavor == CSID_NEXT_AND_REPLACE && sid->block_len + 2 * csid_len + index_len > 128)
		return "the index overlaps Arg.Next; shorten the block to leave room for two CSIDs "
		       "and the index";
	if (csid_flavor_is_01(sid->flavor) && sid->argument_len) {
		if (sid->argument_len < index_len)
			return "argument-len leaves no room for the index";
		if (sid->flavor == CSID_NEXT_AND_REPLACE_01 &&
		    (sid->argument_len - index_len) % csid_len)
			return "argument-len must be a whole number of CSIDs plus the index: 3 "
			       "bits for 16-bit CSIDs, 2 for 32-bit";
	}
	return NULL;
}

static const char *validate_swap(const struct csid_sid *sid)
{
	struct csid_layout layout;

	if (sid->flavor == CSID_PLAIN)
		return "a block swap needs a CSID flavor, such as next-csid (RFC 9800 7)";
	if (sid->target_len == 0 || sid->target_len >= 128)
		return "a block swap needs a target-block of 1 to 127 bits (RFC 9800 7.1)";
	csid_layout_init(&layout, sid);
	if (csid_flavor_packs(sid->flavor) &&
	    sid->target_len + layout.group * layout.csid_len + layout.index_len > 128)
		return "target-block leaves no room for the CSID and the index (RFC 9800 7.1)";
	return NULL;
}

const char *csid_validate(const struct csid_sid *sid)
{
	if (sid->behavior >= CSID_BEHAVIOR_COUNT || sid->flavor >= CSID_FLAVOR_COUNT)
		return "the behavior or the flavor is unknown";
	if (structure_len(sid) + sid->argument_len > 128)
		return "the lengths add up to more than 128 bits";

	bool service = csid_is_service(sid->behavior);

	if (service && sid->pops)
		return "psp, usp and usd do not apply to a SID that decapsulates (RFC 8986 4.16)";
	if (sid->flavor == CSID_PLAIN || (service && sid->flavor == CSID_NEXT))
		return is_swap(sid) ? validate_swap(sid) : NULL;
	if (structure_len(sid) == 0)
		return "a CSID flavor needs block-len, node-len and function-len, or a locator "
		       "that gives them";
	if (sid->block_len == 0)
		return "block-len must not be 0 (RFC 9800 6.1)";
	if (sid->node_len + sid->function_len == 0)
		return "node-len and function-len must not both be 0 (RFC 9800 6.1)";
	if (!csid_flavor_is_01(sid->flavor) && sid->argument_len &&
	    structure_len(sid) + sid->argument_len != 128)
		return "argument-len must be all the bits after the function (RFC 9800 6.1)";

	const char *fault = csid_flavor_packs(sid->flavor) ? validate_index(sid) : NULL;
	u128 addr = bits_load(&sid->addr);
	unsigned csid_len = csid_len_of(sid);

	if (fault)
		return fault;
	if (!bits_get(addr, sid->block_len, csid_len) ||
	    !bits_get(addr, structure_len(sid) - csid_len, csid_len))
		return "CSID 0 is reserved for the end of a container; set a bit after the block "
		       "(RFC 9800 5)";
	return is_swap(sid) ? validate_swap(sid) : NULL;
}
