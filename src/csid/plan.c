/*
 * Choosing where sequences start and end. The greedy method of RFC 9800 6.2 can end a sequence
 * where an endpoint would misread what follows, so this tries every end, from the back.
 */
#include "plan.h"

static bool steps(const struct plan_unit *unit)
{
	return !unit->as_written && !csid_is_service(unit->sid.behavior);
}

static bool shifts(const struct plan_unit *unit)
{
	return steps(unit) && csid_flavor_shifts(unit->sid.flavor);
}

static bool packs(const struct plan_unit *unit)
{
	return steps(unit) && csid_flavor_packs(unit->sid.flavor);
}

static u128 argument(const struct plan_unit *unit)
{
	return bits_left(unit->addr, csid_prefix_len(&unit->sid));
}

/* Whether `next` is a non-zero CSID in the block that a packet leaves `unit` with. */
static bool continues_block(const struct plan_unit *unit, const struct plan_unit *next)
{
	const struct csid_layout *from = &unit->layout;

	return !next->as_written && next->layout.block_len == from->exit_len &&
	       bits_shared(from->swaps ? from->target : unit->addr, next->addr) >= from->exit_len &&
	       bits_get(next->addr, from->exit_len, next->layout.csid_len) != 0;
}

unsigned csid_plan_head_bits(const struct plan_unit *unit)
{
	unsigned bits = csid_prefix_len(&unit->sid) - unit->sid.block_len;

	for (u128 rest = argument(unit); rest; rest <<= 1)
		bits++;
	return bits;
}

/* Take `next` into the head container after `unit`, if `room` bits allow it. */
static bool join_head(const struct plan_unit *unit, const struct plan_unit *next, unsigned *room)
{
	const struct csid_layout *from = &unit->layout;

	if (!shifts(unit) || !continues_block(unit, next))
		return false;

	unsigned bits = csid_plan_head_bits(next), limit = 128 - from->exit_len;

	if (from->flavor == CSID_NEXT_AND_REPLACE_01)
		limit = (from->group - 1) * from->csid_len;
	if (*room > limit)
		*room = limit;
	/* The endpoint must see that something follows. */
	if (bits > *room ||
	    !(bits_right(bits_left(next->addr, from->exit_len), from->block_len + from->csid_len) &
	      from->next_mask))
		return false;
	*room -= bits;
	return true;
}

static bool reads_fe2_from_container(const struct plan_unit *unit)
{
	return unit->sid.behavior == CSID_END_DT2M && csid_flavor_packs(unit->sid.flavor) &&
	       !csid_flavor_is_01(unit->sid.flavor);
}

/* RFC 9800 6.4 rule 1: one block and one compression scheme. */
static bool join_packed(const struct plan_unit *unit, const struct plan_unit *next)
{
	const struct csid_layout *from = &unit->layout, *to = &next->layout;
	bool old = csid_flavor_is_01(from->flavor);

	if (!continues_block(unit, next) || to->csid_len != from->csid_len || to->two_csids)
		return false;
	if (reads_fe2_from_container(next))
		return !old && bits_left(argument(next), CSID_FE2_LEN) == 0;
	if (argument(next))
		return false;
	if (packs(next) || (next->sid.behavior == CSID_END_DT2M && csid_flavor_is_01(to->flavor)))
		return old ? to->flavor == from->flavor && to->group == from->group &&
				       to->index_len == from->index_len
			   : !csid_flavor_is_01(to->flavor);
	/* Any other End.DT2M would take the index for Arg.FE2 if the two overlap. */
	return next->sid.behavior != CSID_END_DT2M ||
	       (!old && csid_prefix_len(&next->sid) + CSID_FE2_LEN <= from->index_at);
}

static size_t round_up(size_t value, size_t multiple)
{
	return (value + multiple - 1) / multiple * multiple;
}

size_t csid_plan_containers(const struct plan_unit *head, size_t csids, bool ends_list)
{
	size_t positions = 128 / head->layout.csid_len;

	return round_up(ends_list ? csids : round_up(csids, head->layout.group), positions) /
	       positions;
}

/* Whether a sequence may end with `unit`, the last of `csids` packed after `head`. */
static bool may_end(const struct plan_unit *head, const struct plan_unit *unit, size_t csids,
		    bool ends_list)
{
	size_t positions = 128 / head->layout.csid_len, used = round_up(csids, head->layout.group);
	bool index_is_zero = used >= csid_plan_containers(head, csids, ends_list) * positions;

	/* RFC 9800 6.4 rule 2: only a zero CSID tells its owner that a whole SID comes next. */
	if (packs(unit))
		return ends_list ||
		       (!index_is_zero && unit->sid.flavor != CSID_NEXT_AND_REPLACE_01);
	/* NEXT-CSID would take the index for more CSIDs. */
	if (shifts(unit))
		return index_is_zero;
	/* RFC 9800 6.2, the note: Arg.FE2 needs the position after the CSID. */
	return !(reads_fe2_from_container(unit) && argument(unit) && index_is_zero);
}

/* Ties go to the longer sequence, as with the RFC's method. */
static void consider(struct plan_unit *units, size_t first, size_t head_last, size_t last,
		     size_t entries)
{
	if (units[last + 1].entries == PLAN_IMPOSSIBLE)
		return;
	entries += units[last + 1].entries;
	if (entries <= units[first].entries) {
		units[first].entries = entries;
		units[first].head_last = head_last;
		units[first].last = last;
	}
}

static void consider_packed(struct plan_unit *units, size_t count, size_t first, size_t head_last)
{
	const struct plan_unit *head = &units[head_last];

	for (size_t last = head_last + 1;
	     last < count && packs(&units[last - 1]) && join_packed(&units[last - 1], &units[last]);
	     last++) {
		size_t csids = last - head_last;
		bool ends_list = last == count - 1;

		if (may_end(head, &units[last], csids, ends_list))
			consider(units, first, head_last, last,
				 1 + csid_plan_containers(head, csids, ends_list));
	}
}

void csid_plan(struct plan_unit *units, size_t count, bool lone_last)
{
	units[count].entries = 0;
	for (size_t first = count; first-- > 0;) {
		unsigned room = 128 - csid_prefix_len(&units[first].sid);

		units[first].entries = PLAN_IMPOSSIBLE;
		for (size_t last = first;; last++) {
			/* RFC 9800 6.4 rule 3: at index 0, the next entry is read as packed. */
			if (last < count - 1 && packs(&units[last]))
				consider_packed(units, count, first, last);
			else
				consider(units, first, last, last, 1);
			if (last + 1 + lone_last >= count ||
			    !join_head(&units[last], &units[last + 1], &room))
				break;
		}
	}
}
