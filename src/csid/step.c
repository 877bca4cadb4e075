/* Each flavor's step to the next SID, at any length. */
#include "step.h"

static unsigned index_of(const struct csid_layout *layout, u128 da)
{
	u128 index = bits_get(da, layout->index_at, layout->index_len);

	return index > UINT8_MAX ? UINT8_MAX : (unsigned)index;
}

/* Move what follows the old block to follow the target block (RFC 9800 7.1.1). */
static bool swap_block(const struct csid_layout *layout, u128 *da)
{
	u128 rest = bits_left(*da, layout->block_len);

	if (rest & ~bits_prefix(128 - layout->exit_len))
		return false;
	*da = layout->target | bits_right(rest, layout->exit_len);
	return true;
}

/* Drop the active CSID and pull the bits before `end` up behind it (RFC 9800 4.1.1 N05-N06). */
static u128 shift(const struct csid_layout *layout, u128 da, unsigned end)
{
	u128 moving = bits_prefix(end) & ~bits_prefix(layout->block_len);

	return (da & ~moving) | (bits_left(da & moving, layout->csid_len) & moving);
}

/* The position at which the group after `position` starts, in a list read as one array. */
static unsigned group_below(const struct csid_layout *layout, unsigned position)
{
	return position > layout->group ? position - layout->group : 0;
}

static bool is_last_group(const struct csid_layout *layout, const struct csid_srh *srh,
			  unsigned position)
{
	unsigned width = layout->csid_len / 8;

	return position == 0 ||
	       (position < 16 / width && srh->hdr_ext_len >= 2 &&
		csid_is_zero(csid_entry(srh, 0) + (size_t)group_below(layout, position) * width,
			     width));
}

/* Draft 01, 4.3 lines 4-15: several CSIDs at once, which may lie across two entries. */
static struct csid_source find_group(const struct csid_layout *layout, const struct csid_srh *srh,
				     unsigned index, unsigned *bytes)
{
	unsigned width = layout->csid_len / 8, positions = 16 / width;
	unsigned from = srh->segments_left * positions + index, to = group_below(layout, from);

	if (is_last_group(layout, srh, from))
		return csid_no_source(CSID_ARRIVED);
	if (!csid_srh_is_sound(srh, index == 0))
		return csid_no_source(CSID_BAD_SRH);
	*bytes = (from - to) * width;
	return (struct csid_source){.outcome = layout->psp && is_last_group(layout, srh, to)
						       ? CSID_FORWARD_POP
						       : CSID_FORWARD,
				    .segments_left = to / positions,
				    .index = to % positions,
				    .packed = true,
				    .bytes = csid_entry(srh, 0) + (size_t)to * width};
}

static struct csid_source find_source(const struct csid_layout *layout, const struct csid_srh *srh,
				      u128 da, unsigned *bytes)
{
	if (!srh)
		return csid_no_source(CSID_ARRIVED);
	if (!csid_flavor_packs(layout->flavor))
		return csid_find_classic(srh, layout->psp);

	unsigned index = index_of(layout, da);

	*bytes = layout->csid_len / 8;
	/* Only draft 01 has an index field wide enough to point past a container. */
	if (index >= 16 / *bytes)
		return csid_no_source(CSID_BAD_SRH);
	if (layout->flavor == CSID_NEXT_AND_REPLACE_01)
		return find_group(layout, srh, index, bytes);
	return *bytes == 2 ? csid_find_replace(srh, index, 2, layout->psp)
			   : csid_find_replace(srh, index, 4, layout->psp);
}

/* Writes the next CSID into the destination (RFC 9800 4.2.1 R20, or 7.1.2 with a block swap). */
static u128 replace(const struct csid_layout *layout, u128 da, const struct csid_source *source,
		    unsigned bytes)
{
	uint8_t csids[16] = {0};
	unsigned length = layout->group * layout->csid_len, index_at = layout->index_at;

	memcpy(csids, source->bytes, bytes);
	if (layout->swaps) {
		da = layout->target;
		if (csid_flavor_is_01(layout->flavor))
			index_at = layout->exit_len + length;
	}
	da = bits_put(da, layout->exit_len, length, bits_get(bits_load(csids), 0, length));
	return bits_put(da, index_at, layout->index_len, source->index);
}

enum csid_outcome csid_advance(const struct csid_layout *layout, struct csid_packet *packet)
{
	u128 da = bits_load(&packet->destination);
	bool index_moves = layout->flavor == CSID_NEXT || layout->flavor == CSID_NEXT_AND_REPLACE;
	unsigned end = index_moves ? 128 : layout->index_at, bytes = 0;

	if (layout->two_csids)
		da = shift(layout, da, end);
	if (da & layout->next_mask) {
		da = shift(layout, da, end);
		if (layout->swaps && !swap_block(layout, &da))
			return CSID_NO_ROOM;
		bits_store(&packet->destination, da);
		return CSID_FORWARD;
	}

	struct csid_source source = find_source(layout, packet->srh, da, &bytes);

	if (source.outcome > CSID_FORWARD_POP)
		return source.outcome;
	da = source.packed ? replace(layout, da, &source, bytes) : bits_load(source.bytes);
	bits_store(&packet->destination, da);
	packet->srh->segments_left = source.segments_left;
	if (source.outcome == CSID_FORWARD_POP)
		packet->srh = NULL;
	return source.outcome;
}

enum csid_outcome csid_step(const struct csid_sid *sid, struct csid_packet *packet)
{
	struct csid_layout layout;

	/* A service SID must be the last segment (RFC 8986 4.4 S02). */
	if (csid_is_service(sid->behavior))
		return packet->srh && packet->srh->segments_left ? CSID_BAD_SRH : CSID_ARRIVED;
	csid_layout_init(&layout, sid);
	return csid_advance(&layout, packet);
}

uint16_t csid_arg_fe2(const struct csid_sid *sid, const struct csid_packet *packet)
{
	u128 da = bits_load(&packet->destination);
	unsigned start = csid_prefix_len(sid);
	struct csid_layout layout;

	if (!csid_flavor_packs(sid->flavor) && !csid_flavor_is_01(sid->flavor))
		return bits_get(da, start, CSID_FE2_LEN);
	csid_layout_init(&layout, sid);
	if (csid_flavor_is_01(sid->flavor))
		return bits_get(da, layout.index_at + layout.index_len, CSID_FE2_LEN);

	size_t index = index_of(&layout, da);

	if (index == 0)
		return bits_get(da, start, CSID_FE2_LEN);
	/* PSP removes the SRH only when the position that would hold Arg.FE2 is zero. */
	if (!packet->srh || packet->srh->segments_left >= packet->srh->hdr_ext_len / 2)
		return 0;

	const uint8_t *end =
		csid_entry(packet->srh, packet->srh->segments_left) + index * layout.csid_len / 8;

	return end[-2] << 8 | end[-1];
}
